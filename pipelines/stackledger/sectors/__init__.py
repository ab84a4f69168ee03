"""The methods that account for survey rows: one module or folder for each source type."""
