"""Pure functions from core records to core records. Nothing here formats."""
