"""What users hold: a record, where it came from, and the ways to show it."""
