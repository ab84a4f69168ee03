"""Every example that the sources work out, through the real command, to its printed digits."""

import pytest
from pytest import approx

from support import (
    BATCH,
    cement,
    command_here,
    factor,
    glass,
    hours,
    monitored,
    one,
    read,
    sample,
    then_stopped,
    write_inputs,
)


def run(folder, *options, **files):
    command_here("run", write_inputs(folder / "in", **files), "-w", folder / "out", *options)
    return folder / "out"


@pytest.fixture(scope="module")
def china(tmp_path_factory):
    gasified = {"fuel": "producer_gas", "fuel_amount": 60_225, "sulfur_pct": 0.8}
    like = {"analog_enterprise_id": "measured", "analog_unit_id": "1"}
    survey = [
        glass(enterprise_id="gas"),
        glass(enterprise_id="oil", fuel="fuel_oil"),
        glass(enterprise_id="measured", stack_id="A", **gasified, **BATCH),
        glass(enterprise_id="analog", melt_tpd=550, **gasified, **like),
    ]
    readings = hours(then_stopped([{"pm_kg": 23.202}] * 1000), "measured")
    tests = [
        sample("cod", mg_l, m3_d, enterprise_id="measured", stack_id="DW001")
        for mg_l, m3_d in ((31, 141), (25, 165), (40, 132), (34, 138))
    ]
    return run(tmp_path_factory.mktemp("china"), survey=survey, hours=readings, tests=tests)


@pytest.mark.parametrize(
    ("enterprise", "pollutant", "method", "column", "tonnes"),
    [
        ("gas", "pm", "coefficient", "emitted", "25.185"),
        ("gas", "nox", "coefficient", "emitted", "422.889"),
        ("measured", "so2", "material_balance", "generated", "1306.532"),
        ("measured", "so2", "material_balance", "emitted", "195.98"),
        ("analog", "pm", "analogy", "emitted", "21.268"),
        ("measured", "cod", "stack_test", "emitted", "1.685"),
        ("oil", "cod", "coefficient", "emitted", "4.29"),
        ("oil", "wastewater", "coefficient", "emitted", "61320.0"),
    ],
)
def test_the_glass_notes(china, enterprise, pollutant, method, column, tonnes):
    row = one(
        read(china, "emissions"), enterprise_id=enterprise, pollutant=pollutant, process="furnace"
    )
    half_a_digit = 0.501 * 10 ** -len(tonnes.split(".")[1])
    assert (row["method"], row[column]) == (method, approx(float(tonnes), abs=half_a_digit))


def test_the_vietnamese_manual(tmp_path):
    periods = ((150.9, 11_735, 1500), (144.0, 15_265, 2000), (123.0, 19_530, 1800))
    tests = [
        sample("so2", ppm, flow, concentration_unit="ppm", hours=h) for ppm, flow, h in periods
    ]
    kiln = {"enterprise_id": "K", "region_code": "Hà Nam", "sector": "3011"}
    survey = [
        monitored(region_code="22", stack_id="A"),
        cement(**kiln),
        factor(**kiln, pollutant="nox", factor_kg_t=2.15, activity_t=1_000_000),
    ]
    totals = read(
        run(tmp_path, "--country", "VN", survey=survey, tests=tests), "inventory_province"
    )
    assert one(totals, province_code="22", pollutant="so2")["emitted"] == approx(29.81, abs=0.005)
    assert one(totals, province_name="Ha Nam", pollutant="nox")["emitted"] == approx(2150)
