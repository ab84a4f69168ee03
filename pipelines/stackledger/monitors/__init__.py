"""A monitor hour, from the row of a file to its place in `cems_hours`."""
