"""Cement, against hand calculations from tables 15, 18, 19, 21, 22 and 23."""

import pytest
from polars import col
from pytest import approx

from support import OnDemand, account, cement, factor, hours, one, then_stopped


def by_process(rows, pollutant):
    return dict(rows.filter(pollutant=pollutant)["process", "emitted"].rows())


def test_pm2_5_follows_the_formula_process_by_process(tmp_path):
    assert by_process(account(tmp_path, cement()), "pm2_5") == approx(
        {"raw": 75, "kiln": 189, "cooler": 1, "mill": 24, "fugitive": 10 + 24}
    )


def test_dust_and_pm10_pass_each_size_through_the_collector(tmp_path):
    rows = account(tmp_path, cement())
    # The kiln: 105 × (18% × 1% + 24% × 0.5% + 58% × 0.1%) kg/t.
    assert by_process(rows, "pm") == approx(
        {"raw": 209.56, "kiln": 375.9, "cooler": 20.565, "mill": 110.4, "fugitive": 340}
    )
    assert by_process(rows, "pm10") == approx(
        {"raw": 157.6, "kiln": 315, "cooler": 6.855, "mill": 60, "fugitive": 340 * 24.04 / 76}
    )
    assert one(rows, process="fugitive", pollutant="pm10")["match"] == "inferred"


@pytest.mark.parametrize(
    ("kiln", "control", "pm2_5", "dust"),
    [
        ("新型干法", "电除尘", 756, 2131.5),
        ("rotary", "wet", 2800, 80 * (35 + 17 + 7.6)),
        ("shaft", "cyclone", 2970, 30 * (99 + 60 + 69)),
        ("shaft", "无", 3300, 30_000),
    ],
)
def test_each_kiln_and_collector(tmp_path, kiln, control, pm2_5, dust):
    rows = account(tmp_path, cement(kiln=kiln, kiln_control=control))
    assert by_process(rows, "pm2_5")["kiln"] == approx(pm2_5)
    assert by_process(rows, "pm")["kiln"] == approx(dust)


def test_fugitive_classes_on_both_sides_of_each_edge(tmp_path):
    e1 = [
        ({"clinker_capacity_tpd": 4000}, 0.01),
        ({"clinker_capacity_tpd": 3999.9}, 0.02),
        ({"clinker_capacity_tpd": 2000}, 0.02),
        ({"clinker_capacity_tpd": 1999.9}, 0.04),
        ({"kiln": "rotary", "clinker_capacity_tpd": None}, 0.04),
        ({"kiln": "shaft", "cement_capacity_tpa": 100_000}, 0.05),
        ({"kiln": "shaft", "cement_capacity_tpa": 99_999}, 0.1),
    ]
    e2 = [(600_000, 0.02), (599_999, 0.03), (None, 0.04)]
    lines = [cement(clinker_t=1000, cement_t=0, **changes) for changes, _ in e1]
    lines += [cement(kiln="none", cement_t=1000, cement_capacity_tpa=size) for size, _ in e2]
    rows = account(tmp_path, *(line | {"unit_id": n} for n, line in enumerate(lines)))
    fugitive = rows.filter(process="fugitive", pollutant="pm2_5")
    assert fugitive["emitted"].to_list() == approx([kg_t for _, kg_t in e1 + e2])


def test_a_grinding_station_has_only_its_mill_and_fugitive_dust(tmp_path):
    rows = account(tmp_path, cement(kiln="none", raw_control=None, kiln_control=None))
    assert by_process(rows, "pm2_5") == approx({"mill": 24, "fugitive": 24})
    assert rows.filter(match="gap").is_empty()


@pytest.mark.parametrize(
    ("name", "processes"),
    [
        ("clinker_t", {"raw", "kiln", "cooler", "fugitive"}),
        ("cement_t", {"mill", "fugitive"}),
        ("kiln", {"raw", "kiln", "cooler", "fugitive"}),
        ("cooler_control", {"cooler"}),
        ("clinker_capacity_tpd", {"fugitive"}),
    ],
)
def test_a_blank_input_is_a_gap_that_names_it(tmp_path, name, processes):
    gaps = account(tmp_path, cement(**{name: None})).filter(pollutant="pm2_5", match="gap")
    assert set(gaps["process"]) == processes
    assert gaps["note"].str.contains(f"{name} is blank").all()


def test_a_kilns_monitor_replaces_only_the_kiln(tmp_path):
    line = cement(stack_id="A")
    nox = factor(sector="3011", pollutant="nox", factor_kg_t=2.15, activity_t=1_000_000)
    readings = hours(then_stopped([{"pm_kg": 100}] * 500))
    draft = OnDemand(tmp_path, survey=[line, nox], hours=readings)
    emissions = draft.read("emissions")
    assert by_process(emissions, "pm") == approx(
        {"raw": 209.56, "kiln": 50, "cooler": 20.565, "mill": 110.4, "fugitive": 340}
    )
    assert by_process(emissions, "pm2_5") == approx(
        {"raw": 75, "kiln": 50 * 189 / 375.9, "cooler": 1, "mill": 24, "fugitive": 34}
    )
    methods = dict(emissions.filter(pollutant="pm2_5")["process", "method"].rows())
    assert (methods["kiln"], methods["mill"]) == ("size_fraction", "coefficient")
    assert by_process(emissions, "nox") == approx({"kiln": 2150})
    assert by_process(emissions, "so2") == approx({"kiln": 510})


def test_a_grinding_stations_monitor_replaces_its_mill(tmp_path):
    readings = hours(then_stopped([{"pm_kg": 10}] * 500))
    draft = OnDemand(tmp_path, survey=[cement(kiln="none", stack_id="A")], hours=readings)
    assert by_process(draft.read("emissions"), "pm") == approx({"mill": 5, "fugitive": 240})


@pytest.mark.filterwarnings("ignore::stackledger.InputWarning")
def test_a_line_listed_once_for_each_fuel_is_not_counted_twice(tmp_path):
    twice = [cement(fuel="coal"), cement(fuel="petcoke")]
    assert set(account(tmp_path, *twice, cement(unit_id="2"))["unit_id"]) == {"2"}


def test_a_rejected_line_leaves_gaps_beside_its_factor_row(tmp_path):
    nox = factor(sector="3011", pollutant="nox", factor_kg_t=2, activity_t=1000)
    survey = [cement(clinker_t="lots"), nox]
    draft = OnDemand(tmp_path, survey=survey, settings={"max_rejected_pct": 50})
    assert by_process(draft.read("emissions"), "nox") == {"kiln": 2}
    assert draft.read("gaps").filter(col("pollutant") == "pm").height == 5


def test_a_catalogue_factor_gives_a_kiln_its_gases_and_leaves_its_filtered_dust(tmp_path):
    gases = factor(sector="3011", factor_id="manual.cement.wet_kiln", activity_t=1_000_000)
    kiln = account(tmp_path, cement(), gases).filter(process="kiln")
    kiln = kiln.filter(col("pollutant").str.contains("^(so2|nox|pm)"))
    assert dict(kiln["pollutant", "emitted"].rows()) == approx(
        {"so2": 4100, "nox": 3700, "pm": 375.9, "pm10": 315, "pm2_5": 189}
    )


def test_neither_a_grinding_station_nor_an_idle_line_takes_a_share_of_a_kilns_stack(tmp_path):
    lines = [cement(), cement(unit_id="2", kiln="none"), cement(unit_id="3", clinker_t=0)]
    draft = OnDemand(tmp_path, survey=lines, hours=hours(then_stopped([1000] * 7)))
    so2 = draft.read("emissions").filter(pollutant="so2")
    assert dict(so2["unit_id", "emitted"].rows()) == {"1": 7, "3": 0}
