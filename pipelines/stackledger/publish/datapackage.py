"""datapackage.json: what is in a release, what each column means, and how each year was built."""

import json
from pathlib import Path
from typing import Any

import polars as pl

from stackledger import database
from stackledger.ingest.entries import sha256
from stackledger.schema import tables
from stackledger.schema.inputs import AIR_POLLUTANTS
from stackledger.schema.model import Table
from stackledger.warehouse.layout import FORMAT_VERSION, Release

_TYPES: dict[type[pl.DataType], str] = {
    pl.String: "string",
    pl.Float64: "number",
    pl.Int64: "integer",
    pl.Boolean: "boolean",
    pl.Date: "date",
    pl.Datetime: "datetime",
}


def write(release: Release, years: dict[str, Any]) -> None:
    declared = {table.name: table for table in (*tables.YEARLY, *tables.OF_THE_RUN)}
    hourly = tables.cems_hours(AIR_POLLUTANTS)
    resources = [
        *(
            _resource(release, path, declared.get(path.stem))
            for path in sorted(release.path.glob("*.parquet"))
        ),
        *(_resource(release, path, hourly) for path in release.hours()),
        _file(release, release.database),
    ]
    package = {
        "name": "emission-inventory",
        "id": release.path.name,
        "title": f"Emission inventory for {', '.join(years)}",
        "stackledger": {"format_version": FORMAT_VERSION, "years": years},
        "resources": resources,
    }
    text = json.dumps(package, ensure_ascii=False, indent=2)
    release.descriptor.write_text(text + "\n", encoding="utf-8")


def _file(release: Release, path: Path) -> dict[str, Any]:
    relative = path.relative_to(release.path)
    return {
        "name": "-".join(relative.with_suffix("").parts),
        "path": relative.as_posix(),
        "format": path.suffix.lstrip("."),
        "bytes": path.stat().st_size,
        "hash": f"sha256:{sha256(path)}",
    }


def _resource(release: Release, path: Path, table: Table | None) -> dict[str, Any]:
    """A table that the schema does not declare is a copy of one under coefficients/."""
    described = {
        column.name: {"description": column.meaning}
        | ({"unit": column.unit} if column.unit else {})
        for column in (table.columns if table else ())
    }
    stored = database.scan_parquet(path).collect_schema()
    fields = [
        {"name": name, "type": _TYPES[type(dtype)], **described.get(name, {})}
        for name, dtype in stored.items()
    ]
    description = f"One row is {table.row}" if table else "A reference table that the run used"
    return _file(release, path) | {"description": description, "schema": {"fields": fields}}
