"""From the YAML that people type to a checked `Config`. It imports nothing slow."""
