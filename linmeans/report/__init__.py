"""Layouts of core records, and their rendering. Nothing here computes."""
