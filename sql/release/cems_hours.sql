-- One row is a monitored stack and hour. The hours stay in Parquet beside the database file, which
-- cannot know where it has been moved to: a client sets release_dir, or starts in that folder.
-- The first query gives the view every column, in order, whichever of them the files have.
CREATE VIEW cems_hours AS
SELECT $columns WHERE false
UNION ALL BY NAME
FROM read_parquet(
    coalesce(getvariable('release_dir'), '.') || '/cems_hours/*/*.parquet',
    union_by_name = true,
    hive_partitioning = false
)
