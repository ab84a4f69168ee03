"""What users rely on may gain names, but none may go or change its type."""

import json
from typing import Literal

import pytest
import typer

from public_interface import DECLARED, breaks, command, extend, function, published, recorded


@pytest.mark.parametrize("part", DECLARED)
def test_nothing_declared_has_gone_or_changed(part):
    assert breaks(recorded()[part], DECLARED[part](), (part,)) == []


def test_nothing_published_has_gone_or_changed(demo):
    assert breaks(recorded()["published"], published(demo)) == []


def original(file: str, year: int = 1, *, form: Literal["a", "b"] = "a") -> int: ...
def widened(
    file: str, year: int | None = 1, *, cf: bool = False, form: Literal["a", "b", "c"] = "a"
) -> int: ...
def dropped(file: str, year: int = 1) -> int: ...
def retyped(file: str, year: str = 1, *, form: Literal["a", "b"] = "a") -> int: ...
def narrowed(file: str, year: int = 1, *, form: Literal["a"] = "a") -> int: ...
def other_default(file: str, year: int = 2, *, form: Literal["a", "b"] = "a") -> int: ...
def demanding(file: str, year: int = 1, *, to: str, form: Literal["a", "b"] = "a") -> int: ...
def shifted(file: str, to: str = "", year: int = 1, *, form: Literal["a", "b"] = "a") -> int: ...
def unsure(file: str, year: int = 1, *, form: Literal["a", "b"] = "a") -> int | None: ...


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        (widened, []),
        (dropped, ["parameters > form is gone"]),
        (retyped, ["parameters > year > type has lost int"]),
        (narrowed, ["parameters > form > type has lost 'b'"]),
        (other_default, ["parameters > year > default was 1 and is now 2"]),
        (demanding, ["required now has to"]),
        (shifted, ["parameters > year > position was 1 and is now 2"]),
        (unsure, ["returns was int and is now None | int"]),
    ],
)
def test_a_function_may_only_gain(changed, said):
    assert breaks(function(original), function(changed)) == said


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        (widened, []),
        (dropped, ["options > --form is gone"]),
        (narrowed, ["options > --form > type has lost 'b'"]),
        (other_default, ["options > --year > default was 1 and is now 2"]),
        (demanding, ["required now has to"]),
    ],
)
def test_a_command_may_only_gain(changed, said):
    def described(callback):
        app = typer.Typer(add_completion=False)
        app.command()(callback)
        return command(typer.main.get_command(app))

    assert breaks(described(original), described(changed)) == said


def test_a_lost_file_or_column_and_a_changed_type_are_named():
    before, after = recorded()["published"], recorded()["published"]
    after["database"]["cems_hours"]["time"] = "DATE"
    after["files"].remove("report.html")
    del after["feeds"]["national"]["csv"]["emitted"]
    assert breaks(before, after) == [
        "database > cems_hours > time was TIMESTAMP and is now DATE",
        "feeds > national > csv > emitted is gone",
        "files has lost report.html",
    ]


def test_the_record_takes_new_names_and_gives_up_none(tmp_path):
    record = tmp_path / "record.json"
    record.write_text('{"assets": ["a"]}')
    extend(record, {"assets": ["a", "b"]})
    with pytest.raises(SystemExit, match="assets has lost a"):
        extend(record, {"assets": ["b", "c"]})
    assert json.loads(record.read_text()) == {"assets": ["a", "b"]}
