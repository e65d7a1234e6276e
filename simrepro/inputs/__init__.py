"""What users bring: schemes of their own, and files."""
