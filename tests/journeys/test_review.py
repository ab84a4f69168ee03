"""Doubt, workbook, approve, rerun, closed: by the commands, as the first guide goes through it."""

import json

import openpyxl
import polars as pl
import pytest
from pytest import approx

import stackledger
from plants import BY_COEFFICIENT, BY_MONITOR, during, save, unit, year
from support import command_here, one, publish, read

NAME = "=SUM(1)样例有限公司"


def test_one_review(tmp_path):
    survey = [unit("WAN", enterprise_name=NAME), unit("S", sulfur_pct=8), unit("F", year=2052)]
    inputs = save(tmp_path / "in", survey, during(year("WAN"), 1416, 2208, flow_nm3_h=100))
    store, book = tmp_path / "w", inputs / "review.xlsx"

    with pytest.raises(stackledger.ChecksFailed, match="stackledger review"):
        stackledger.run(inputs, store, year=2023, max_doubt_pct=5)
    assert stackledger.review(tmp_path / "held.xlsx", store) == 5

    said = command_here("run", inputs, "-w", store).stdout
    assert said.index("in doubt, t") < said.index("S unit 1: 399.614 t SO2")
    assert '"opening_year":2023' in (store / "latest/report.html").read_text(encoding="utf-8")
    national = json.loads((store / "latest/feeds/national.json").read_text(encoding="utf-8"))
    so2 = one(pl.DataFrame(national), year=2023, pollutant="so2")
    assert so2["doubt_t"] == approx(399.614 + 33.19 + BY_COEFFICIENT, abs=0.01)
    assert "In doubt: 33.1" in stackledger.explain("WAN", store, pollutant="so2")

    command_here("review", "-w", store, "-o", book, "--year", 2023)
    workbook = openpyxl.load_workbook(book)
    header, *rows = workbook.active.iter_rows(min_row=2)
    rows = [dict(zip((cell.value for cell in header), row, strict=True)) for row in rows]
    stakes = [row["at_stake_t"].value for row in rows]
    assert stakes == sorted(stakes, reverse=True)
    assert (rows[-1]["plant"].value, rows[-1]["plant"].data_type) == (NAME, "s")
    for row in rows:
        row["approved"].value = "是" if row["enterprise_id"].value in ("WAN", "S") else None
    workbook.save(book)

    result = stackledger.run(inputs, store, year=2023)
    assert set(result.doubts["enterprise_id"]) == {"F"}
    totals = read(store, "inventory_enterprise").filter(year=2023, pollutant="so2")
    assert one(totals, enterprise_id="WAN")["emitted"] == approx(BY_MONITOR)
    assert one(totals, enterprise_id="S")["doubt_t"] == 0
    assert read(store, "decisions")["action"].sort().to_list() == ["accept", "scale_flow"]
    assert "review.xlsx row 7: scale_flow 10000" in stackledger.explain("WAN", store)
    assert "WAN: new: scale_flow 10000 on DA001" in command_here("diff", "-w", store).stdout
    with pytest.raises(stackledger.InputError, match="holds decisions"):
        stackledger.review(book, store)


def test_a_run_for_one_province_gives_what_a_run_of_all_would(tmp_path):
    """The hours were under `unknown` until the survey gained their enterprise."""
    survey, hours = [unit("H")], pl.concat([year("J"), year("H", "DA009", seed="JDA001")])
    store = tmp_path / "w"
    publish(save(tmp_path / "in", survey, hours), store)
    inputs = save(tmp_path / "in", [*survey, unit("J", region_code="320100")], hours)
    stackledger.run(inputs, store, province="江苏")
    totals = read(store, "inventory_province").filter(pollutant="so2")
    assert totals["province_code", "emitted", "doubt_t"].rows() == [
        (code, approx(BY_MONITOR), approx(BY_MONITOR)) for code in ("13", "32")
    ]
    days = read(store, "inventory_daily").filter(pollutant="so2")
    assert days["emitted"].to_list() == approx([0.72] * 730)


@pytest.mark.parametrize("name", ["respelt", "K"])
def test_hours_that_leave_a_plant_of_another_province_count_once(tmp_path, name):
    """J's hours go to an unknown name, or to a plant of the province that is built."""
    survey, store = [unit("H"), unit("K"), unit("J", region_code="320100")], tmp_path / "w"
    publish(save(tmp_path / "in", survey, pl.concat([year("H"), year("J")])), store)
    inputs = save(tmp_path / "in", survey, pl.concat([year("H"), year(name, seed="JDA001")]))
    stackledger.run(inputs, store, province="河北")
    totals = read(store, "inventory_enterprise").filter(pollutant="so2")
    expected = {"H": BY_MONITOR, "K": BY_COEFFICIENT, "J": BY_COEFFICIENT, name: BY_MONITOR}
    assert dict(totals["enterprise_id", "emitted"].rows()) == approx(expected)
