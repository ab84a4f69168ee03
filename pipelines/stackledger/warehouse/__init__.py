"""The warehouse: its releases, the draft that a run builds, and read-only access."""
