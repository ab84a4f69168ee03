"""Where things are in a warehouse. No file in it records where the warehouse itself is."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from stackledger.errors import WarehouseError

FORMAT_VERSION = 1
DEFAULT_WAREHOUSE = Path("warehouse")


@dataclass(frozen=True)
class Release:
    path: Path

    @property
    def database(self) -> Path:
        return self.path / "inventory.duckdb"

    @property
    def descriptor(self) -> Path:
        return self.path / "datapackage.json"

    @property
    def report(self) -> Path:
        return self.path / "report.html"

    @property
    def years(self) -> list[int]:
        return sorted(map(int, self.provenance()["years"]))

    @property
    def number(self) -> int:
        return int(self.path.name.partition("-")[0])

    def table(self, name: str) -> Path:
        return self.path / f"{name}.parquet"

    def hours(self, year: int | str = "*") -> list[Path]:
        return sorted(self.path.glob(f"cems_hours/{year}/*.parquet"))

    @cached_property
    def package(self) -> dict[str, Any]:
        try:
            package = json.loads(self.descriptor.read_text(encoding="utf-8"))
            return {section: package[section] for section in ("stackledger", "resources")}
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise WarehouseError(f"{self.descriptor}: missing or damaged ({error})") from error

    def provenance(self) -> dict[str, Any]:
        """The descriptor's own section: format version, and how each year was built."""
        return dict(self.package["stackledger"])

    def made(self, year: int) -> dict[str, Any]:
        """How a year was last built whole: when, from what, and with which settings."""
        return dict(self.provenance()["years"][str(year)])

    def is_whole(self) -> bool:
        sizes = {
            self.path / each["path"]: each.get("bytes", each.get("size_bytes"))
            for each in self.package["resources"]
        }
        return all(path.is_file() and path.stat().st_size == size for path, size in sizes.items())

    def input_digests(self) -> dict[str, str]:
        """The SHA-256 of each input file, as it was when last read."""
        years = self.provenance()["years"].values()
        every = (run for year in years for run in (year, *year.get("provinces", {}).values()))
        runs = sorted(every, key=lambda run: run["release"])
        return {file["file"]: file["sha256"] for run in runs for file in run["inputs"]}


class Warehouse:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.marker = self.path / ".stackledger"
        self.lock = self.path / ".lock"
        self.draft = self.path / ".draft"
        self.cache = self.path / ".cache"
        self.arriving = self.draft / "ARRIVING"
        self.pointer = self.path / "CURRENT"
        self.releases = self.path / "releases"
        self.latest = self.path / "latest"
        self.findings = self.path / "findings"
        self.dagster = self.path / "dagster"

    def create(self) -> None:
        if re.search(r"[?\\\udc80-\udcff]", self.path.as_posix()):
            raise WarehouseError(
                f"{self.path.as_posix()!r}: DuckDB cannot work in a path that has ? or \\ in a"
                " name, or is not UTF-8: give another with -w"
            )
        self.path.mkdir(parents=True, exist_ok=True)
        self.marker.touch()

    def own_entries(self) -> set[str]:
        """What a search for input files must pass over, if this folder is a warehouse."""
        entries = (self.pointer, self.releases, self.latest, self.findings, self.dagster)
        return {entry.name for entry in entries} if self.marker.exists() else set()

    def current(self) -> Release | None:
        if not self.pointer.is_file():
            return None
        release = Release(self.releases / self.pointer.read_text(encoding="utf-8").strip())
        version = release.provenance()["format_version"]
        if version > FORMAT_VERSION:
            raise WarehouseError(
                f"{self.path} has format {version}, and this stackledger reads up to"
                f" {FORMAT_VERSION}: upgrade stackledger"
            )
        return release
