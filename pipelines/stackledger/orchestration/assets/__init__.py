"""The steps of the pipeline. Files are read once for all years; the rest is built year by year."""

import dagster as dg

from stackledger.orchestration.assets import (
    doubts,
    estimates,
    inputs,
    inventories,
    measurements,
    release,
    screening,
    sources,
)

# In the order in which they are built.
ASSETS = list(
    dict.fromkeys(
        value
        for group in (
            inputs,
            sources,
            measurements,
            estimates,
            screening,
            doubts,
            inventories,
            release,
        )
        for value in vars(group).values()
        if isinstance(value, dg.AssetsDefinition)
    )
)
