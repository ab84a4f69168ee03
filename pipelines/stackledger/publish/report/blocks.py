"""The report's data, in compressed blocks that the browser opens only when it needs them."""

import base64
import zlib

import polars as pl

# Higher levels take three times as long, for a tenth less.
_LEVEL = 3


def packed(**parts: str) -> str:
    """Each part is JSON. The result is one object of them, deflated and in base64."""
    members = ",".join(f'"{name}":{text}' for name, text in parts.items())
    return base64.b64encode(zlib.compress(f"{{{members}}}".encode(), _LEVEL)).decode()


def as_columns(rows: pl.DataFrame) -> str:
    """A table as JSON, with a list for each column."""
    return rows.select(pl.all().implode()).write_ndjson()
