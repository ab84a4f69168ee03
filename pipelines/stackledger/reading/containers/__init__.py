"""What a table can come in: archives, delimited text, workbooks and Parquet."""
