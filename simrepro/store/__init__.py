"""The run directory: its files, their formats, and the rules that keep them consistent."""
