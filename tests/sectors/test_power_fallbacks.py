"""Cases that the handbook does not print: a flagged fallback, or a gap that says why."""

import pytest
from pytest import approx

from support import account, coal, gas, one

# name: (unit, pollutant, tonnes generated, η, the row that the note must name)
BORROWED = {
    "the nearest class": (
        coal(capacity_mw=1000, volatile_pct=8),
        "nox",
        10_100,
        90,
        "450-749.v0-10",
    ),
    "the larger class on a tie": (
        coal(capacity_mw=200, volatile_pct=8),
        "nox",
        8010,
        87.5,
        "250-449",
    ),
    "the smaller when nearer": (
        coal(capacity_mw=199.9, volatile_pct=8),
        "nox",
        7390,
        87.5,
        "75-149",
    ),
    "only the efficiency": (coal(pm_control="静电除尘"), "pm", 193_330, 99.86, "250-449:esp"),
    "another class before another grade": (
        coal(capacity_mw=300, volatile_pct=8, sncr=True, nox_control="high_scr"),
        *("nox", 4500, 87.5, "150-249.v0-10.sncr:high_scr"),
    ),
    "the other grade": (
        coal(volatile_pct=8, nox_control="高效SCR"),
        "nox",
        10_100,
        90,
        "v0-10:scr",
    ),
    "the sibling condition": (
        gas(sncr=True, nox_control="none"),
        "nox",
        127,
        0,
        "natural_gas.turbine",
    ),
    "a large CFB with an FGD": (
        coal(boiler="cfb", in_furnace_desulf=True),
        *("so2", 2550, 97.45, "cfb.250-449"),
    ),
    "a larger CFB with an FGD": (
        coal(boiler="cfb", capacity_mw=800, in_furnace_desulf=True),
        *("so2", 2550, 97.45, "cfb.250-449"),
    ),
    "rank from volatiles": (
        coal(boiler="stoker", capacity_mw=6, volatile_pct=8, pm_control="none"),
        *("pm", 1840 * 20, 0, "anthracite"),
    ),
    "diesel as oil": (
        coal(fuel="diesel", boiler="turbine", nox_control="none"),
        *("nox", 3410, 0, "燃油"),
    ),
}


@pytest.fixture(scope="module")
def borrowing(tmp_path_factory):
    units = [case[0] | {"unit_id": name} for name, case in BORROWED.items()]
    folder = tmp_path_factory.mktemp("borrowing")
    return account(folder, *units), account(folder, *units, strict=True)


@pytest.mark.parametrize("name", BORROWED)
def test_a_borrowed_row_is_flagged_and_named(borrowing, name):
    _, pollutant, generated, eta, named = BORROWED[name]
    figure = one(borrowing[0], unit_id=name, pollutant=pollutant)
    assert figure["generated"] == approx(generated)
    assert figure["emitted"] == approx(generated * (1 - eta / 100))
    assert figure["match"] == "nearest"
    assert named in figure["note"]


@pytest.mark.parametrize("name", BORROWED)
def test_strict_borrows_nothing(borrowing, name):
    figure = one(borrowing[1], unit_id=name, pollutant=BORROWED[name][1])
    assert (figure["match"], figure["emitted"]) == ("gap", None)
    assert "strict" in figure["note"]


def test_a_large_cfb_without_an_fgd_keeps_its_printed_row(tmp_path):
    rows = account(tmp_path, coal(boiler="cfb", so2_control="炉内脱硫"), strict=True)
    assert one(rows, pollutant="so2")["emitted"] == approx(560)


def test_the_plants_efficiency_serves_only_where_the_handbook_has_none(tmp_path):
    reported = {"so2_removal_pct": 90, "operating_hours": 5000, "so2_control_hours": 2500}
    units = [coal(so2_control="活性焦", **reported), coal(unit_id="2", so2_removal_pct=50)]
    rows = account(tmp_path, *units).filter(pollutant="so2")
    assert rows["match"].to_list() == ["reported", "exact"]
    assert rows["emitted"].to_list() == approx([17_040 * (1 - 0.9 * 0.5), 136.32])
    assert one(account(tmp_path, units[0], strict=True), pollutant="so2")["match"] == "gap"


@pytest.mark.parametrize("control", ["石灰石/石高法", "limestone+ammonia", "石灰石/石膏法+活性焦"])
def test_an_unknown_technique_is_a_gap_and_never_untreated(tmp_path, control):
    so2 = one(account(tmp_path, coal(so2_control=control)), pollutant="so2")
    assert (so2["match"], so2["emitted"]) == ("gap", None)
    assert control in so2["note"]
    assert ("closest" in so2["note"]) == ("石高" in control)


@pytest.mark.parametrize(
    ("unit", "pollutant", "named"),
    [
        (coal(sulfur_pct=None), "so2", "sulfur_pct"),
        (coal(ash_pct=None), "pm", "ash_pct"),
        (coal(volatile_pct=None), "nox", "volatile_pct"),
        (coal(fuel_amount=None), "flue_gas", "fuel_amount"),
        (coal(fuel=None), "so2", "fuel"),
        (coal(boiler=None), "so2", "boiler"),
        (coal(capacity_mw=None), "so2", "capacity_mw"),
        (coal(capacity_mw=0), "so2", "capacity_mw"),
        (coal(capacity_mw=6, volatile_pct=None), "so2", "coal_rank"),
        (coal(so2_control_hours=100), "so2", "operating_hours"),
        (gas(sulfur_mg_m3=None, sulfur_pct=1), "so2", "sulfur_mg_m3"),
        (gas(so2_control="limestone"), "so2", "so2_removal_pct"),
        (gas(fuel="coke_oven_gas"), "nox", "coke_oven_gas"),
        (coal(fuel="petcoke"), "so2", "petcoke"),
        (coal(fuel="gangue", boiler="cfb"), "slag", "lost"),
        (coal(so2_control="seawater"), "fgd_byproduct", "seawater"),
    ],
)
def test_a_gap_has_no_figure_and_names_what_is_missing(tmp_path, unit, pollutant, named):
    figure = one(account(tmp_path, unit), pollutant=pollutant)
    assert (figure["match"], figure["emitted"], figure["removed"]) == ("gap", None, None)
    assert named in figure["note"]


@pytest.mark.parametrize("control", ["SNCR+催化氧化", "SNCR+烟气循环燃烧", "低氮燃烧+其他"])
def test_a_reported_efficiency_is_not_used_where_the_coefficient_may_include_it(tmp_path, control):
    rows = account(tmp_path, coal(sncr=True, nox_control=control, nox_removal_pct=50))
    nox = one(rows, pollutant="nox")
    assert (nox["match"], nox["generated"]) == ("gap", approx(2540))


def test_a_blank_costs_only_the_figures_that_need_it(tmp_path):
    rows = account(tmp_path, coal(sulfur_pct=None))
    assert set(rows.filter(match="gap")["pollutant"]) == {"so2", "fgd_byproduct"}


def test_an_odd_pair_of_fuel_and_boiler_gets_what_is_printed_for_it(tmp_path):
    rows = account(tmp_path, coal(fuel="petcoke")).filter(match="exact", method="coefficient")
    rows = rows.filter(rows["coefficient_id"].str.starts_with("4411."))
    assert dict(rows["pollutant", "generated"].rows()) == approx(
        {"waste_oil": 9.5, "waste_resin": 6}
    )
