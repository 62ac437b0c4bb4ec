"""Matplotlib drawings of core records."""
