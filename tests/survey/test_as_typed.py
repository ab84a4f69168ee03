"""Surveys as people type them: blank and loosely named controls, old names, and bad cells."""

import pytest
from pytest import approx

import stackledger
from plants import BY_COEFFICIENT, unit
from support import account, one, write


def so2(folder, *rows, **options):
    return one(account(folder, *rows, **options), pollutant="so2")


def test_a_blank_control_on_solid_fuel_is_a_gap_that_keeps_what_was_generated(tmp_path):
    found = account(tmp_path, unit("E", so2_control=None, nox_control=None, pm_control=None))
    matches = dict(found["pollutant", "match"].rows())
    assert [matches[name] for name in ("so2", "pm", "pm2_5", "nox")] == [*["gap"] * 3, "exact"]
    untreated = so2(tmp_path, unit("E", so2_control=None), blank_control="untreated")
    assert one(found, pollutant="so2")["generated"] == untreated["emitted"] > 10_000


@pytest.mark.parametrize(
    "cells", [{"so2_control": "直排"}, {"so2_control": None, "in_furnace_desulf": True}]
)
def test_none_and_a_measure_in_the_furnace_are_no_blank(tmp_path, cells):
    found = so2(tmp_path, unit("E", boiler="cfb", **cells))
    assert found["emitted"] == found["generated"] > 0
    assert "blank_control" not in (found["flags"] or "")


def test_a_family_is_its_commonest_technique_unless_strict(tmp_path):
    found = so2(tmp_path, unit("E", so2_control="湿法"))
    assert (found["emitted"], found["match"]) == (approx(BY_COEFFICIENT), "nearest")
    assert so2(tmp_path, unit("E", so2_control="湿法"), strict=True)["match"] == "gap"


@pytest.mark.parametrize("region", ["广西省", "北京省", "内蒙古省", "新疆自治区", "宁夏省银川市"])
def test_mixed_coal_and_a_misnamed_province_are_read(tmp_path, region):
    found = so2(tmp_path, unit("E", fuel="混煤", region_code=region))
    assert found["emitted"] == approx(BY_COEFFICIENT)


def test_a_bad_coordinate_costs_its_cell_and_no_tonne(tmp_path):
    with pytest.warns(stackledger.InputWarning, match="row 2, longitude '1145.2' is left blank"):
        found = so2(tmp_path, unit("E", longitude="1145.2", latitude=38))
    assert found["emitted"] == approx(BY_COEFFICIENT)


def test_a_control_listed_by_class_serves_the_units_that_have_none_of_their_own(tmp_path):
    listed = [("DZGL", "石灰石/石膏法"), ("DA002", "氨法"), ("GYGL", "双碱法")]
    write(
        tmp_path / "controls.csv",
        [
            {"统一社会信用代码": "E", "对应的排放口代码": code, "处理工艺名称": name}
            for code, name in listed
        ],
    )
    units = [unit("E", unit_id=n, stack_id=f"DA00{n}", so2_control=None) for n in (1, 2)]
    with pytest.warns(stackledger.InputWarning, match="no unit names"):
        found = account(tmp_path, *units).filter(pollutant="so2")
    assert found["technique"].to_list() == ["limestone", "ammonia"]
