"""Layouts of results that neither R nor Stata has a command for; they serve both styles."""
