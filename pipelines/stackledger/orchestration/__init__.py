"""The pipeline as Dagster assets. The command line and Dagster's UI run the same job."""
