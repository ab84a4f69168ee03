"""`explain` gives arithmetic that can be redone, and says where its inputs are."""

import re

import polars as pl
import pytest
from pytest import approx

import stackledger
from support import coal, command, factor, gas, hours, publish, read, sample, then_stopped

WORDS = r"\b(?!e[+-]?\d)(?:[A-Za-z][\w/']*)"


def value_of(text):
    """The arithmetic in a line's part, redone; None where it is in symbols."""
    text = re.split(r", (?=[a-z])| \((?=\d+\.\d% capture)", text)[0]
    if re.search(r"\d(S|A)\b|\dS²", text) or not re.match(r"[-(]*\d", text):
        return None
    text = re.sub(WORDS, "", text.replace(",", "").replace("PM2.5", "")).strip()
    for sign, python in {"×": "*", "÷": "/", "−": "-", "²": "**2", "%": "/100"}.items():
        text = text.replace(sign, python)
    return eval(text)


def equations(text):
    for line in text.splitlines():
        if " = " in line and not line.lstrip().startswith(("note", "Note", "Gap")):
            if line.lstrip().startswith("η"):
                line = line.replace("%", "")
            parts = line.replace("Counts: ", "").strip().split(" = ")
            values = [value for value in map(value_of, parts) if value is not None]
            if len(values) > 1:
                yield line, values


def test_every_sum_in_the_demo_can_be_redone_and_every_figure_is_there(demo):
    emissions, redone = read(demo, "emissions"), 0
    for (enterprise,), rows in emissions.group_by("enterprise_id"):
        text = stackledger.explain(enterprise, demo)
        for line, values in equations(text):
            assert values == approx([values[0]] * len(values), rel=1e-6, abs=1e-12), line
            redone += 1
        assert all(
            ", from " in line
            for line in text.splitlines()
            if line.startswith("    By ") and "(gap)" not in line
        )
        counted = [float(each.replace(",", "")) for each in re.findall(r"Counts: (\S+)", text)]
        published = rows.select(pl.coalesce("emitted", "generated")).to_series()
        assert sorted(counted) == approx(sorted(published), rel=1e-9)
    assert redone > 1500


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explained")
    survey = [
        coal(
            sulfur_pct=9, operating_hours=8000, so2_control_hours=7600, enterprise_name="一号电厂"
        ),
        coal(unit_id="2", stack_id="A"),
        coal(unit_id="3", stack_id="A", fuel_amount=3e6),
        coal(unit_id="4", stack_id="T", ash_pct=None),
        gas(unit_id="5", enterprise_name="一号电厂"),
        factor(unit_id="5", pollutant="co", factor_kg_t=2, activity_t=500, removal_pct=10),
        coal(unit_id="6"),
        gas(unit_id="6", boiler="boiler", capacity_mw=600),
        coal(enterprise_id="F", enterprise_name="\x1b[31mred"),
    ]
    publish(
        folder / "inputs",
        folder / "w",
        survey=survey,
        hours=hours(then_stopped([1000] * 39 + ["D"])),
        tests=[sample("nox", 50, 1e6, stack_id="T", hours=100)],
    )
    return folder / "w"


def test_it_shows_the_row_the_formula_the_clamp_and_the_running_rate(warehouse):
    text = stackledger.explain("一号电厂", warehouse, unit_id="1", pollutant="SO2")
    for words in (
        "from survey.csv row 2",
        "4411.so2.coal.pulverized.450-749 (4411、4412 行业系数手册, table 1, printed)",
        "17.04S = 17.04 × 9 = 153.36 kg/t",
        "sulfur of 9% is clamped to",
        "k = 7,600 h ÷ 8,000 h = 0.95",
    ):
        assert words in text
    assert "NOx" not in text


def test_it_shows_the_hours_the_share_and_why_the_monitor_won(warehouse):
    text = stackledger.explain("E", warehouse, unit_id="3", pollutant="so2")
    for words in (
        "SO2, combustion: 30 t emitted",
        "39 valid, 8,720 stopped, 1 substituted, 0 unfilled",
        "stack A, from hours.csv",
        "this unit's share = 0.75",
        "the monitor ranks above the coefficient",
        "(exact, not counted)",
    ):
        assert words in text


def test_it_shows_tests_gaps_and_added_factors(warehouse):
    text = stackledger.explain("E", warehouse)
    assert "By manual test of T, from tests.csv row 2" in text
    assert "Dust, combustion: no figure\n    Gap: coal: ash_pct is blank" in text
    assert re.search(r"CO, combustion: 0.9 t emitted\n(.*\n){2}.*survey.csv row 7\n", text)
    assert "each fuel's estimate of dust times its share" in text
    for line, values in equations(text):
        assert values == approx([values[0]] * len(values), rel=1e-6), line


def test_a_later_override_is_not_credited_with_an_earlier_years_figure(tmp_path):
    own = {"coefficient_id": "4411.so2.coal.pulverized.450-749", "c_s": 10, "unit": "kg/t"}
    publish(tmp_path / "a", tmp_path / "w", survey=[coal()])
    publish(
        tmp_path / "b", tmp_path / "w", survey=[coal(year=2024)], own=[own | {"source": "Made up"}]
    )
    earlier, later = (
        stackledger.explain("E", tmp_path / "w", year=each, pollutant="so2")
        for each in (2023, 2024)
    )
    assert ("user" in earlier, "17.04 (by the table as it was" in earlier) == (False, True)
    assert "(the user's own)" in later


def test_a_name_cannot_steer_the_terminal(warehouse):
    assert "\x1b" not in command("explain", "F", "-w", warehouse).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["电厂"], "no enterprise is named 电厂 (closest: 一号电厂)"),
        (["E", "--year", 2020], "E has no 2020, only 2023"),
        (["E", "--unit-id", "11"], "E has no unit 11 (closest: 1)"),
        (["E", "--pollutant", "so3"], "there is no pollutant so3 (closest: so2"),
        (["E", "--release", "7"], "there is no release 7"),
    ],
)
def test_an_unknown_name_gets_the_nearest(warehouse, arguments, message):
    result = command("explain", *arguments, "-w", warehouse)
    assert (result.returncode, result.stdout) == (1, "")
    assert message in result.stderr
