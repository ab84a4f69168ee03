"""Each figure written out as arithmetic, for `explain` and for the report's pages."""
