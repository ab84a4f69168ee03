"""Small tools that know no subject: DuckDB, digests, progress and workers."""
