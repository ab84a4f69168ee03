"""The blank workbooks, filled in and run."""

import openpyxl

from stackledger.inputs.recognition import discover
from stackledger.reading.source import Source
from stackledger.settings import Settings
from support import coal, command, command_here


def test_a_filled_in_template_runs_and_the_summary_says_how_it_was_read(tmp_path):
    folder = tmp_path / "inputs"
    command_here("template", folder)
    assert "already has survey.xlsx" in command("template", folder).stderr
    blank = discover(folder, Settings())
    assert all(isinstance(each, Source) and not each.layout.ignored_columns for each in blank)
    assert {each.layout.kind for each in blank} >= {
        "survey",
        "hours",
        "stacks",
        "manual_tests",
        "overrides",
    }

    book = openpyxl.load_workbook(folder / "survey.xlsx")
    rows = {
        "power 火电": coal(fuel="煤炭", fuel_amount=100, fuel_unit="1e4t"),
        "balance 物料衡算": coal(unit_id="2", fuel_amount=1000),
    }
    for name, row in rows.items():
        assert book[name].data_validations.count > 10
        book[name].append([row.get(cell.value) for cell in book[name][2]])
    book.save(folder / "survey.xlsx")
    result = command_here("run", folder, "-w", tmp_path / "w")
    assert (
        "survey.xlsx#power 火电: survey (workbook, header in rows 1-2); 1 used, 0 rejected"
        in result.stdout
    )
    assert "156.320" in result.stdout
