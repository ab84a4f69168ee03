"""An input file, and what is known of its layout."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from stackledger.schema.model import Table


@dataclass(frozen=True)
class Source:
    """`name` is how messages refer to the file. `columns` gives each known column's position.

    A row needs `least_cells` and may have `width`. `header_row` is 0 where there is no header.
    """

    path: Path
    name: str
    table: Table
    encoding: str
    columns: dict[str, int]
    width: int
    least_cells: int
    layout: Literal["CSV", "SMOKE"] = "CSV"
    separator: str = ","
    decimal_mark: str | None = "."
    header_row: int = 0
    ignored_columns: list[str] = field(default_factory=list)

    @property
    def read_as(self) -> str:
        header = f", header in row {self.header_row}" if self.header_row else ""
        decimals = ", decimal commas" if self.decimal_mark == "," else ""
        return f"{self.layout}, {self.encoding}{header}{decimals}"


@dataclass(frozen=True)
class Unrecognised:
    path: Path
    name: str
    why: str
