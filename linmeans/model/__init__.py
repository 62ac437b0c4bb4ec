"""The model: thin methods that pass core records to `linmeans.stats`."""
