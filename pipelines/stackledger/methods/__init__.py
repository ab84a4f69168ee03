"""The formulas: Polars in, Polars out. Nothing here opens a file."""
