"""Each column and table, declared once."""
