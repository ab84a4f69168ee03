-- One row is a monitored stack and hour. The hours stay in Parquet beside the database file, which
-- cannot know where it has been moved to: a client sets release_dir, or starts in that folder.
CREATE VIEW cems_hours AS
FROM read_parquet(
    coalesce(getvariable('release_dir'), '.') || '/cems_hours/*/*.parquet',
    union_by_name = true,
    hive_partitioning = false
)
