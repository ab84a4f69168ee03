"""What a release offers to SQL, to dashboards and to notebooks."""

import json
import re
import subprocess
import sys
from pathlib import Path

import frictionless
import nbformat
import polars as pl
import pytest
from nbclient import NotebookClient
from pytest import approx

import stackledger
from stackledger.schema.feeds import FEEDS
from stackledger.warehouse import access
from stackledger.warehouse.layout import Warehouse
from support import coal, command, command_here, hours, one, publish, read

ROOT = Path(__file__).parents[2]


def published(folder, **settings):
    survey = [
        coal(year=2022),
        coal(fuel_amount=2e6),
        coal(enterprise_id="=1+1", enterprise_name="@SUM(A1)", sulfur_pct=None),
        coal(enterprise_id="M", region_code="32", stack_id="A", operating_hours=2),
    ]
    readings = [{"so2_mg_m3": each, "flow_nm3_h": 1e7} for each in (300, 400)]
    stacks = [{"enterprise_id": "M", "stack_id": "A", "so2_limit_mg_m3": 350}]
    files = {"survey": survey, "hours": hours(readings, "M"), "stacks": stacks}
    return publish(folder / "inputs", folder / "w", settings=settings, **files)


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    return published(tmp_path_factory.mktemp("analysts")).path.parents[1]


def query(warehouse, name):
    return pl.concat(access.select(Warehouse(warehouse).current(), access.query_text(name)))


# query: (the keys of one row, what it must hold)
ANSWERS = {
    "top_emitters": ({"year": 2023, "pollutant": "so2", "rank": 2}, {"share_of_total": 7 / 279.64}),
    "measured_share": ({"province_code": "32", "pollutant": "so2"}, {"measured_share": 1}),
    "monitor_vs_coefficient": ({}, {"cems_t": 7, "ratio": 7 / 136.32}),
    "exceedances": ({}, {"exceedance_hours": 1, "share_of_hours": 0.5, "max_mg_m3": 400}),
    "gaps": ({"pollutants": "fgd_byproduct so2"}, {"figures": 2}),
    "year_on_year": (
        {"year": 2023, "province_code": "13", "pollutant": "so2"},
        {"change_pct": 100},
    ),
    "national_totals": ({"year": 2023, "pollutant": "so2"}, {"emitted": 279.64, "gap_count": 1}),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_a_named_query_answers_its_question(warehouse, name):
    keys, expected = ANSWERS[name]
    row = one(query(warehouse, name), **keys)
    assert {column: row[column] for column in expected} == approx(expected)


def test_the_named_queries_are_listed_and_all_run(demo):
    names = [row["query"] for row in json.loads(command_here("sql", "--format", "json").stdout)]
    assert set(names) > set(ANSWERS)
    assert all(query(demo, name).height for name in names)


@pytest.mark.parametrize(
    "sql",
    [
        "FROM enable_logging('FileSystem', storage='file', storage_path='{}'), cems_hours",
        "FROM query('FROM enable_' || 'logging(storage=''file'', storage_path=''{}'')')",
        "COPY units TO '{}'",
    ],
)
def test_a_query_cannot_write_a_file(warehouse, tmp_path, sql):
    with pytest.raises(stackledger.WarehouseError, match="read-only"):
        query(warehouse, sql.format(tmp_path / "log.csv"))
    assert not list(tmp_path.iterdir())


def test_the_command_explains_in_chinese(warehouse):
    assert "二氧化硫" in command_here("explain", "M", "--language", "zh", "-w", warehouse).stdout
    with pytest.raises(stackledger.InputError, match="en or zh"):
        stackledger.explain("M", warehouse, language="fr")


def test_an_unknown_table_gets_the_nearest(warehouse):
    result = command("sql", "FROM inventory_provinces", "-w", warehouse)
    assert result.returncode == 1
    assert "inventory_province" in result.stderr.replace("inventory_provinces", "")


def test_every_table_and_column_is_described_in_the_database(demo):
    with stackledger.connect(demo) as connection:
        columns, tables, views = (
            connection.sql(f"FROM duckdb_{kind}() WHERE NOT internal").pl()
            for kind in ("columns", "tables", "views")
        )
    assert tables.height > 40
    assert [each["comment"].null_count() for each in (columns, tables, views)] == [0, 0, 0]
    key = ["table_name", "column_name"]
    assert sorted(read(demo, "dictionary")[key].rows()) == sorted(columns[key].rows())


def test_the_data_dictionary_is_up_to_date():
    written = subprocess.check_output([sys.executable, "-m", "stackledger.publish.dictionary_page"])
    kept = (ROOT / "docs/dictionary.md").read_text(encoding="utf-8")
    assert written.decode() == kept, "run `make dictionary`"


def test_the_feeds_have_fixed_columns_and_the_published_totals(warehouse):
    feeds = warehouse / "latest/feeds"
    for name, table in FEEDS.items():
        header = (feeds / f"{name}.csv").read_text(encoding="utf-8-sig").splitlines()[0]
        assert header.split(",") == table.names
    for name in ("national", "provinces", "sectors", "months", "methods", "top_emitters"):
        for rows in (pl.read_csv(feeds / f"{name}.csv"), pl.read_json(feeds / f"{name}.json")):
            assert rows.filter(year=2023, pollutant="so2")["emitted"].sum() == approx(279.64)


def test_users_text_is_no_formula_in_csv_and_is_unchanged_in_json(warehouse):
    feed = warehouse / "latest/feeds/top_emitters"
    assert "'=1+1,'@SUM(A1)" in feed.with_suffix(".csv").read_text(encoding="utf-8")
    assert "@SUM(A1)" in pl.read_json(feed.with_suffix(".json"))["enterprise_name"]


def test_a_query_can_be_saved_for_a_spreadsheet_but_not_into_a_release(warehouse, tmp_path):
    sql = "SELECT enterprise_name, '河北' AS place FROM units WHERE enterprise_name IS NOT NULL"
    command_here("sql", sql, "--release", 1, "-o", tmp_path / "a.csv", "-w", warehouse)
    assert (
        tmp_path / "a.csv"
    ).read_bytes().decode() == "\ufeffenterprise_name,place\n'@SUM(A1),河北\n"
    inside = next(warehouse.glob("releases/*/feeds/national.csv"))
    assert "never changed" in command("sql", sql, "-o", inside, "-w", warehouse).stderr


def test_frictionless_validates_the_package_and_every_row_in_it(tmp_path):
    report = frictionless.validate(str(published(tmp_path, through="2023-01-10").descriptor))
    assert report.flatten(["type", "message"]) == []
    assert {"emissions", "feeds-national.csv"} < {task.name for task in report.tasks}


@pytest.mark.parametrize("name", ["tour", "audit"])
def test_a_notebook_runs_on_the_demo(demo, name, monkeypatch):
    monkeypatch.setenv("STACKLEDGER_WAREHOUSE", str(demo))
    notebook = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": demo.parent}}).execute()
    assert all(cell.outputs for cell in cells[1:])
    assert re.search("DEMO000", str([cell.outputs for cell in cells]))
