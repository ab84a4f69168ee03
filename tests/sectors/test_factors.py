"""Factor and balance rows, the catalogue, and users' own factors and overrides."""

import pytest
from pytest import approx

from stackledger import InputError, InputWarning
from support import OnDemand, account, cement, coal, factor, gas, glass, one, write

ANTHRACITE = {"factor_id": "circular.power.anthracite_pulverized", "activity_t": 1000}
QUALITY = {"ash_pct": 20, "sulfur_pct": 0.5}


def emitted(rows):
    return dict(rows["pollutant", "emitted"].rows())


def balance(**changes):
    return factor(source_type="balance", fuel_amount=1000, sulfur_pct=1.5) | changes


def test_a_catalogue_factor_gives_all_its_pollutants_with_their_ash_and_sulfur_terms(tmp_path):
    rows = account(tmp_path, factor(**ANTHRACITE, **QUALITY, so2_removal_pct=90, pm_removal_pct=99))
    assert emitted(rows) == approx({"pm": 1, "pm10": 0.37, "pm2_5": 0.14, "so2": 0.975, "nox": 9})


def test_removal_pct_is_for_one_pollutant(tmp_path):
    row = factor(**ANTHRACITE, **QUALITY, removal_pct=90)
    assert emitted(account(tmp_path, row | {"pollutant": "SO2"})) == approx({"so2": 0.975})
    assert account(tmp_path, row)["flags"].str.contains("unclear_removal").all()


def test_a_factor_per_cubic_metre_needs_cubic_metres(tmp_path):
    oil = factor(factor_id="manual.oil.large.no6", sulfur_pct=2)
    rows = account(tmp_path, oil | {"activity_m3": 1000})
    assert emitted(rows) == approx({"pm": 2.59, "so2": 37.68, "nox": 5.64})
    assert set(account(tmp_path, oil | {"activity_t": 1000})["note"]) == {"activity_m3 is blank"}


@pytest.mark.parametrize(
    ("changes", "pollutant", "named"),
    [
        (ANTHRACITE, "pm", "ash_pct is blank"),
        (ANTHRACITE | {"pollutant": "co"}, "co", "has no factor for co"),
        ({"factor_id": "circular.boiler.coals"}, "so2", "closest: circular.boiler.coal"),
        (
            {"pollutant": "nox", "activity_t": 1},
            "nox",
            "give factor_id, or pollutant and factor_kg_t",
        ),
        ({"factor_kg_t": 1, "activity_t": 1}, "nox", "needs a pollutant"),
        ({"pollutant": "nox", "factor_kg_t": 1}, "nox", "activity_t is blank"),
    ],
)
def test_what_a_factor_row_lacks_is_named_in_its_gap(tmp_path, changes, pollutant, named):
    gap = one(account(tmp_path, factor(**changes)), pollutant=pollutant)
    assert (gap["match"], gap["emitted"]) == ("gap", None)
    assert named in gap["note"]


def test_a_doubtful_factor_says_so(tmp_path):
    nox = one(
        account(tmp_path, factor(factor_id="circular.refining", activity_t=1000)), pollutant="nox"
    )
    assert (nox["emitted"], nox["coefficient_status"]) == (approx(0.204), "reconstructed")
    assert "may be per m3" in nox["note"]


def test_a_balance_takes_tonnes_or_a_gass_volume(tmp_path):
    so2 = one(account(tmp_path, balance(so2_removal_pct=90)), pollutant="so2")
    assert (so2["method"], so2["generated"], so2["emitted"]) == ("material_balance", 30, approx(3))
    by_volume = balance(fuel="natural_gas", fuel_amount=1e8, sulfur_mg_m3=20)
    assert one(account(tmp_path, by_volume), pollutant="so2")["emitted"] == approx(4)
    blank = account(tmp_path, balance(fuel="natural_gas"))
    assert one(blank, pollutant="so2")["note"] == "sulfur_mg_m3 is blank"


def test_rows_that_add_to_a_unit_replace_only_what_they_cover(tmp_path):
    own = {"pollutant": "so2", "factor_kg_t": 1, "activity_t": 1000}
    units = {
        "balance": [coal(), balance(fuel="coal")],
        "balance of one fuel": [coal(), gas(), balance(fuel="coal")],
        "factor for one fuel": [coal(), gas(), factor(**own, fuel="coal")],
        "factor for all": [coal(), gas(), factor(**own)],
        "two factors": [factor(**own, fuel="coal"), factor(**own, fuel="diesel")],
        "a method for each fuel": [factor(**own, fuel="coal"), balance(fuel="diesel")],
    }
    survey = [row | {"enterprise_id": name} for name, rows in units.items() for row in rows]
    draft = OnDemand(tmp_path, survey=survey)
    so2 = draft.read("emissions").filter(pollutant="so2")
    assert dict(so2["enterprise_id", "emitted"].rows()) == approx(
        dict(zip(units, [30, 140.32, 5, 1, 2, 30], strict=True))
    )
    gap = one(draft.read("gaps"), pollutant="so2")
    assert gap["reason"] == "coal: no material_balance row is for this fuel"


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([factor(**ANTHRACITE), factor(**ANTHRACITE, pollutant="nox")], "for one pollutant or"),
        ([glass(), balance(sector="3041")], "about a unit"),
        ([cement(pollutant="nox", factor_kg_t=2)], "a row of its own"),
    ],
)
def test_rows_that_would_count_twice_or_not_at_all_are_rejected(tmp_path, rows, reason):
    with pytest.warns(InputWarning) as caught:
        estimates = account(tmp_path, *rows, coal(unit_id="2"))
    assert reason in str(caught[0].message)
    assert set(estimates["unit_id"]) == {"2"}


BRICKS = {"factor_id": "bricks", "pollutant": "so2", "c0": 100, "c_s": 50, "unit": "g/t"}
SOURCE = {"source": "Made-up study, table 2"}


def test_a_users_factor_is_used_and_named(tmp_path):
    write(tmp_path / "mine.csv", [BRICKS | SOURCE])
    so2 = one(account(tmp_path, factor(factor_id="bricks", activity_t=10_000, sulfur_pct=2)))
    assert (so2["emitted"], so2["coefficient_status"]) == (approx(2), "user")
    assert "bricks.so2 is from mine.csv row 2 (Made-up study, table 2)" in so2["note"]


def test_overrides_reach_every_table_and_are_named_in_what_counts(tmp_path):
    so2 = one(account(tmp_path, coal()), pollutant="so2")
    overrides = [
        {"coefficient_id": so2["coefficient_id"], "c_s": 20, "unit": "kg/t"},
        {"coefficient_id": so2["efficiency_id"], "c0": 90, "unit": "%"},
        {"coefficient_id": "glass.17.nox.oil.900up", "c0": 2, "unit": "kg/t"},
        {"coefficient_id": "cement.pm2_5.kiln.precalciner", "c0": 10, "unit": "kg/t"},
        {"coefficient_id": "circular.steel.sinter.pm", "c0": 1, "unit": "kg/t"},
    ]
    survey = [
        coal(),
        glass(unit_id="2", fuel="fuel_oil", melt_tpd=1000),
        cement(unit_id="3"),
        factor(unit_id="4", factor_id="circular.steel.sinter", activity_t=1000),
    ]
    draft = OnDemand(tmp_path, survey=survey, overrides=[row | SOURCE for row in overrides])
    emissions = draft.read("emissions")
    named = emissions.filter(emissions["note"].str.contains("overrides.csv row"))
    assert named["pollutant", "emitted"].rows() == [
        ("so2", approx(2000)),
        ("nox", approx(730)),
        ("pm2_5", approx(100)),
        ("pm", approx(1)),
    ]
    assert one(draft.read("coefficients"), status="user")["c_s"] == 20


MILL = {"coefficient_id": "cement.pm.mill", "c0": 1, "unit": "kg/t"}


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        ([BRICKS | {"c0": -1}], "row 2, c0 '-1': must be between"),
        ([BRICKS | {"unit": "m3/t"}], "converts to t"),
        ([BRICKS | {"unit": "kg/kWh"}], "per t or per m3"),
        ([BRICKS | {"source": None}], "source: required"),
        ([BRICKS | {"c0": None, "c_s": None}], "at least one of"),
        ([BRICKS, BRICKS | {"c0": 1}], "disagrees with mine.csv row 3"),
        ([MILL | {"coefficient_id": "cement.pm.mills"}], "closest: cement.pm.mill"),
        ([MILL | {"unit": "g/t"}], "this coefficient is in kg/t"),
        ([MILL | {"c_ash": 1}], "has no such term"),
    ],
)
def test_a_bad_factor_or_override_stops_the_work(tmp_path, rows, named):
    write(tmp_path / "mine.csv", [SOURCE | row for row in rows])
    with pytest.raises(InputError) as caught:
        account(tmp_path, coal())
    assert named in str(caught.value)
