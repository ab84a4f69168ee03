"""An input file or sheet, and what is known of its layout."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from stackledger.ingest.entries import Entry
from stackledger.schema.inputs import HOURS
from stackledger.schema.model import Table
from stackledger.schema.other_columns import TABLES, every_column

Container = Literal["CSV", "workbook", "Parquet", "log"]
Form = Literal["table", "boiler table", "long form", "daily report", "SMOKE", "HJ 212", "Vietnam"]
_SELDOM_ALONE = ("t", "kg", "MW", "Nm3/h", "t/a")


@dataclass(frozen=True)
class Field:
    """A column of a file. `unit` is as its header gives it, and `scale` converts from that.

    Among the fields of one `name`, a lower `rank` is a better spelling of it.
    """

    name: str
    place: int
    header: str = ""
    unit: str = ""
    scale: float = 1.0
    rank: int = 0


@dataclass(frozen=True)
class Layout:
    """Small files of one layout are read together.

    A row needs `least_cells` and may have `width`. The header is `header_rows`, first and last.
    """

    kind: str
    container: Container
    fields: tuple[Field, ...] = ()
    width: int = 0
    least_cells: int = 0
    form: Form = "table"
    encoding: str = ""
    separator: str = ","
    decimal_mark: str | None = "."
    date_order: str | None = None
    header_rows: tuple[int, int] = (0, 0)
    ignored_columns: tuple[str, ...] = ()
    source_type: str | None = None

    def has(self, *names: str) -> bool:
        return any(field.name in names for field in self.fields)

    @property
    def positions(self) -> list[str]:
        """The names of a row's cells before any is known by its header."""
        return [str(place) for place in range(self.width)]

    @property
    def is_plain_hours(self) -> bool:
        """Whether each cell is a column of the hours just as it stands."""
        return (
            self.form == "table"
            and self.kind == "hours"
            and all(field.name in HOURS.names for field in self.fields)
        )

    @cached_property
    def read_as(self) -> str:
        first, last = self.header_rows
        header = f"header in row {last}" if first == last else f"header in rows {first}-{last}"
        parts = (
            {"table": "", "Vietnam": "Vietnamese station file"}.get(self.form, self.form),
            self.container if self.form not in ("SMOKE", "Vietnam") else "",
            self.encoding,
            header if last and self.container != "Parquet" else "",
            "decimal commas" if self.decimal_mark == "," else "",
        )
        return ", ".join(filter(None, parts))

    @cached_property
    def units_converted(self) -> str:
        """With the columns that files have in several units, where the header names none."""
        columns = every_column(self.kind)
        converted = [
            f"{field.name} from {field.unit}"
            for field in self.fields
            if field.unit and (field.scale != 1 or field.name.startswith("fuel_amount"))
        ]
        assumed = [
            f"{field.header} taken as {unit}"
            for field in self.fields
            if field.rank > 0 and not field.unit and field.name in columns
            if (unit := columns[field.name].unit) in _SELDOM_ALONE
        ]
        return ", ".join(converted + assumed)


@dataclass(frozen=True)
class Source:
    """`name` is how messages refer to it. A share of bad rows is that of all its `whole`."""

    entry: Entry
    name: str
    layout: Layout
    sheet: str | None = None
    whole: str | None = None

    @property
    def table(self) -> Table:
        return TABLES[self.layout.kind]


@dataclass(frozen=True)
class Unrecognised:
    name: str
    why: str
