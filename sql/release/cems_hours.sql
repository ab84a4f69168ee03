-- One row is a monitored stack and hour. The hours stay in Parquet, in the release's folder. A
-- client may name that folder in the variable release_dir; otherwise it is release_folder().
-- The first query gives the view every column, in order, whichever of them the files have.
CREATE VIEW cems_hours AS
SELECT $columns WHERE false
UNION ALL BY NAME
FROM read_parquet(
    coalesce(getvariable('release_dir'), release_folder()) || '/cems_hours/*/*.parquet',
    union_by_name = true,
    hive_partitioning = false
)
