"""The public functions, on plain samples, files and several models."""
