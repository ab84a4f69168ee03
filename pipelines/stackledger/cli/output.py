"""Results, on stdout."""

import io
import sys
import textwrap
from collections.abc import Iterable

import polars as pl
from polars import col

from stackledger import reference
from stackledger.api import RunResult
from stackledger.cli.display import say
from stackledger.schema.inputs import MAIN_POLLUTANTS

MOST_ROWS_IN_A_TABLE = 1000
_ROWS_AT_ONCE = 200_000
_MOST_FILES_APART, _MOST_FILES_LISTED = 3, 20


def write_csv(batches: Iterable[pl.DataFrame]) -> None:
    for number, rows in enumerate(batches):
        _write_bytes(rows, include_header=number == 0)


def _write_bytes(rows: pl.DataFrame, *, include_header: bool) -> None:
    """In slices, and past the text layer where there is one, as a result may be gigabytes."""
    sys.stdout.flush()
    for start in range(0, max(rows.height, 1), _ROWS_AT_ONCE):
        text = io.BytesIO()
        rows.slice(start, _ROWS_AT_ONCE).write_csv(
            text, include_header=include_header and not start
        )
        if hasattr(sys.stdout, "buffer") and not sys.stdout.isatty():
            sys.stdout.buffer.write(text.getbuffer())
        else:
            sys.stdout.write(text.getvalue().decode())


def write_json(batches: Iterable[pl.DataFrame]) -> None:
    """One array of objects, one to a line."""
    opening = "["
    for rows in batches:
        if not rows.is_empty():
            sys.stdout.write(opening + rows.write_ndjson().rstrip("\n").replace("\n", ",\n"))
            opening = ",\n"
    sys.stdout.write("[]\n" if opening == "[" else "]\n")


def write_first_rows(batches: Iterable[pl.DataFrame]) -> None:
    """A table of a result that may be millions of rows long."""
    shown = []
    for rows in batches:
        shown.append(rows)
        if sum(map(len, shown)) > MOST_ROWS_IN_A_TABLE:
            say(
                "note", f"only {MOST_ROWS_IN_A_TABLE:,} rows are shown; --format csv gives them all"
            )
            break
    write_table(pl.concat(shown).head(MOST_ROWS_IN_A_TABLE))


def write_table(rows: pl.DataFrame, right: Iterable[str] = ()) -> None:
    """Aligned columns, with no cell cut short. Numbers have ten significant digits."""
    to_right = {*right, *(name for name, dtype in rows.schema.items() if dtype.is_numeric())}
    rounded = rows.with_columns(pl.selectors.float().round_sig_figs(10))
    cells = pl.concat(
        [
            pl.DataFrame({name: [name] for name in rows.columns}),
            rounded.select(pl.all().cast(pl.String).fill_null("").str.replace_all(r"\p{Cc}", " ")),
        ]
    )
    line = pl.concat_str(
        (_padded(pl.nth(place), name in to_right) for place, name in enumerate(rows.columns)),
        separator="  ",
    )
    sys.stdout.write(cells.select(line.str.strip_chars_end().str.join("\n")).item() + "\n")


def _padded(cell: pl.Expr, to_right: bool) -> pl.Expr:
    """A Chinese character takes two columns of a terminal."""
    wide = cell.str.count_matches(r"[\p{Han}\u3000-\u303f\uff01-\uff60]")
    length = (cell.str.len_chars() + wide).max() - wide
    return cell.str.pad_start(length) if to_right else cell.str.pad_end(length)


def summarise(result: RunResult) -> None:
    """The warnings on stderr; then what was read, the headline totals and where the release is."""
    for year, detail in result.checks.filter(~col("passed")).select("year", "detail").rows():
        say("warning", f"{year}: {detail}" if year and len(result.years) > 1 else detail)
    if revised := result.files.filter("revised", not result.unchanged)["file"].to_list():
        more = f" and {len(revised) - 3} more" if len(revised) > 3 else ""
        say("note", f"changed since the previous release: {', '.join(revised[:3])}{more}")

    files = result.files.filter(col("kind") != "unrecognised")
    counts = files.select(pl.selectors.starts_with("rows_").sum()).row(0, named=True)
    outcomes = ", ".join(
        f"{counts[f'rows_{outcome}']:,} {words}"
        for outcome, words in (
            ("used", "used"),
            ("rejected", "rejected"),
            ("repeated", "repeated"),
            ("other_years", "of other years or provinces"),
        )
        if counts[f"rows_{outcome}"]
    )
    noun = "file" if files.height == 1 else "files"
    print(f"Read {counts['rows_read']:,} rows in {files.height:,} {noun}: {outcomes}.")
    _list_files(files)
    print()
    write_table(_headline(result.totals), right=("emitted, t", "measured"))
    passed = result.checks["passed"]
    print(f"\nChecks: {passed.sum()} passed, {(~passed).sum()} with warnings.")
    print(f"{'Nothing has changed since' if result.unchanged else 'Published'} {result.release}")


def _list_files(files: pl.DataFrame) -> None:
    """How each was read. Files that were read alike share an entry, once they are many."""
    how = ("kind", "read_as", "units_converted", "ignored_columns")
    files = files.filter(col("rows_read") + col("rows_passed_over") > 0)
    many = pl.len().over(how) > _MOST_FILES_APART
    groups = files.group_by(*how, pl.when(~many).then("file").alias("apart"), maintain_order=True)
    listed = groups.agg(
        col("file").first(), pl.selectors.starts_with("rows_").sum(), files=pl.len()
    )
    for row in listed.head(_MOST_FILES_LISTED).iter_rows(named=True):
        more = f" and {row['files'] - 1:,} more" if row["files"] > 1 else ""
        counts = [f"{row['rows_used']:,} used", f"{row['rows_rejected']:,} rejected"]
        counts += [
            f"{row[f'rows_{name}']:,} {name.replace('_', ' ')}"
            for name in ("repeated", "passed_over")
            if row[f"rows_{name}"]
        ]
        read = f"{row['kind']} ({row['read_as']})"
        print(f"  {_printable(row['file'])}{more}: {read}; {', '.join(counts)}")
        for label, name in (("units", "units_converted"), ("ignored", "ignored_columns")):
            if row[name]:
                print(f"    {label}: {_printable(row[name])}")
    if listed.height > _MOST_FILES_LISTED:
        print('  and others: stackledger sql "FROM files"')


def _printable(text: str) -> str:
    return textwrap.shorten("".join(each if each.isprintable() else " " for each in text), 300)


def _headline(totals: pl.DataFrame) -> pl.DataFrame:
    named = totals.with_columns(name=reference.lookup("common/pollutants", "pollutant", "name"))
    shown = named.filter(col("pollutant").is_in(MAIN_POLLUTANTS)).sort(
        "year", col("pollutant").cast(pl.Enum(MAIN_POLLUTANTS))
    )
    return pl.DataFrame(
        {
            "year": row["year"],
            "pollutant": row["name"],
            "emitted, t": "unknown" if row["emitted"] is None else f"{row['emitted']:,.3f}",
            "measured": "" if row["measured_share"] is None else f"{row['measured_share']:.0%}",
            "gaps": row["gap_count"],
        }
        for row in shown.iter_rows(named=True)
    )
