"""datapackage.json: what is in a release, what each column means, and how each year was built."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import polars as pl

from stackledger import database
from stackledger.digests import sha256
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


def write(
    release: Release, provenance: dict[str, Any], previous: Release | None, tables: dict[str, Table]
) -> None:
    files = sorted(path for path in release.path.rglob("*") if path.is_file())

    def described(path: Path) -> dict[str, Any]:
        resource = _file(release, path, previous)
        if path.suffix != ".parquet":
            return resource | {"type": "file"}
        name = path.relative_to(release.path).parts[0].removesuffix(path.suffix)
        return resource | _table(path, tables[name])

    with ThreadPoolExecutor(4) as threads:
        resources = list(threads.map(described, files))
    package = {
        "name": "emission-inventory",
        "id": release.path.name,
        "title": f"Emission inventory for {', '.join(provenance['years'])}",
        "stackledger": {"format_version": FORMAT_VERSION, **provenance},
        "resources": resources,
    }
    text = json.dumps(package, ensure_ascii=False, indent=1)
    release.descriptor.write_text(text + "\n", encoding="utf-8")


def _file(release: Release, path: Path, previous: Release | None) -> dict[str, Any]:
    relative = path.relative_to(release.path)
    digest = None
    if previous and (same := previous.path / relative).exists() and same.samefile(path):
        listed = (
            each for each in previous.package["resources"] if each["path"] == relative.as_posix()
        )
        digest = next((each["hash"] for each in listed), None)
    return {
        "name": "-".join(
            (relative if relative.parts[0] == "feeds" else relative.with_suffix("")).parts
        ),
        "path": relative.as_posix(),
        "format": path.suffix.lstrip("."),
        "bytes": path.stat().st_size,
        "hash": digest or f"sha256:{sha256(path)}",
    }


def _table(path: Path, table: Table) -> dict[str, Any]:
    described = {
        column.name: {"description": column.meaning}
        | ({"unit": column.unit} if column.unit else {})
        for column in table.columns
    }
    stored = database.scan_parquet(path).collect_schema()
    fields = [
        {"name": name, "type": _TYPES[type(dtype)], **described.get(name, {})}
        for name, dtype in stored.items()
    ]
    return {"description": f"One row is {table.row}", "schema": {"fields": fields}}
