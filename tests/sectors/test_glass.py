"""Flat glass, against the tables and conditions of HJ 980's drafting notes."""

import pytest
from pytest import approx

from support import BATCH, OnDemand, account, built, glass, hours, one, sample, then_stopped


def factors(tmp_path, lines, pollutant, column="emitted", process="furnace"):
    """With 1,000 t of melt, tonnes emitted read as kg/t."""
    numbered = (glass(unit_id=f"{n:02}", melt_t=1000, **line) for n, line in enumerate(lines))
    return (
        account(tmp_path, *numbered).filter(pollutant=pollutant, process=process)[column].to_list()
    )


def test_table_17_on_both_sides_of_each_edge(tmp_path):
    lines = [{"melt_tpd": rate} for rate in (500, 500.1, 600, 600.1, 900, 900.1)]
    assert factors(tmp_path, lines, "nox") == approx([2.019, 1.931, 1.931, 1.867, 1.867, 1.464])
    assert factors(tmp_path, lines, "pm") == approx([0.13, 0.115, 0.115, 0.11, 0.11, 0.095])
    assert factors(tmp_path, lines, "hcl") == approx([0.095, 0.091, 0.091, 0.087, 0.087, 0.069])


def test_table_17_by_fuel_stages_and_oxygen(tmp_path):
    lines = [
        {"fuel": "fuel_oil", "melt_tpd": 500, "dust_stages": 1},
        {"fuel": "petcoke", "melt_tpd": 1000, "dust_stages": 3},
        {"fuel": "焦炉煤气", "dust_stages": 1},
        {"oxy_fuel": True},
    ]
    assert factors(tmp_path, lines, "pm") == approx([0.179, 0.110, 0.145, 0.105])
    assert factors(tmp_path, lines, "nox") == approx([2.582, 2.127, 1.931, 2.109])
    assert factors(tmp_path, lines, "fluoride") == approx([0.018, 0.012, 0.017, 0.017])


def test_table_8_on_both_sides_of_each_edge(tmp_path):
    rates = (600, 599.9, 400.1, 400)
    lines = [{"fuel": fuel, "melt_tpd": r} for fuel in ("fuel_oil", "natural_gas") for r in rates]
    lines += [{"forming": "rolled", "melt_tpd": rate} for rate in (100, 99.9)]
    assert factors(tmp_path, lines, "so2", "generated") == approx(
        [5.613, 7.372, 7.372, 8.638, 3.263, 4.054, 4.054, 4.427, 8.282, 9.389]
    )
    assert factors(tmp_path, lines, "wastewater") == approx(
        [280, 310, 310, 390, 200, 250, 250, 310, 400, 450]
    )


def test_table_8_goes_by_product_and_infers_illegible_cod(tmp_path):
    rows = account(tmp_path, glass(product_t=200_000))
    assert one(rows, pollutant="flue_gas")["emitted"] == approx(200_000 * 3990)
    assert one(rows, pollutant="so2")["emitted"] == approx(200 * 3.263 * 0.15)
    cod = one(rows, pollutant="cod")
    assert (cod["emitted"], cod["match"]) == (approx(0.2 * 58.56 * 0.221), "inferred")
    assert one(rows, pollutant="nox")["emitted"] == approx(422.889)


def test_batch_house_dust(tmp_path):
    lines = [{"forming": f, "raw_crushing": c} for f in ("float", "rolled") for c in (True, False)]
    assert factors(tmp_path, lines, "pm", process="batch") == approx([0.073, 0.028, 0.08, 0.031])
    assert factors(tmp_path, lines, "pm", "generated", "batch") == approx(
        [2.64, 0.595, 2.905, 0.654]
    )


def test_nothing_more_is_removed_from_an_emitted_factor(tmp_path):
    nox = one(account(tmp_path, glass(nox_removal_pct=80)), pollutant="nox")
    assert (nox["emitted"], nox["generated"]) == (approx(422.889), None)
    assert "removal_pct_unused" in nox["flags"]


@pytest.mark.parametrize(
    ("changes", "pollutant", "named"),
    [
        ({"fuel": "fuel_oil", "melt_tpd": 1000}, "nox", "glass.17.nox.oil.900up is lost"),
        ({"melt_tpd": 500}, "cod", "is lost"),
        ({"fuel": "coal"}, "nox", "no glass furnace that burns coal"),
        ({"operating_hours": None}, "nox", "melt_t is blank"),
        ({"melt_tpd": None, "melt_t": 1000}, "so2", "melt_tpd"),
        ({"dust_stages": None}, "pm", "dust_stages is blank"),
        ({"dust_stages": 0}, "pm", "without dust removal"),
    ],
)
def test_a_lost_cell_or_blank_input_is_a_gap_that_names_it(tmp_path, changes, pollutant, named):
    gap = one(account(tmp_path, glass(**changes)), pollutant=pollutant, process="furnace")
    assert (gap["match"], gap["emitted"]) == ("gap", None)
    assert named in gap["note"]


def test_a_line_with_two_fuels_does_not_melt_its_glass_twice(tmp_path):
    rows = account(tmp_path, glass(), glass(fuel="fuel_oil")).filter(pollutant="nox")
    assert rows["match"].to_list() == ["gap", "gap"]


def test_a_gas_brings_its_sulfur_by_volume_and_all_of_it_burns(tmp_path):
    line = glass(**BATCH, fuel_amount=5e7, sulfur_mg_m3=100)
    so2 = one(account(tmp_path, line), method="material_balance")
    assert so2["generated"] == approx(10 + 784.896 + 0.416 - 297.84, abs=1e-3)


def test_a_negative_balance_is_a_gap_and_the_coefficient_counts(tmp_path):
    line = glass(**BATCH | {"salt_cake_t": 0}, fuel_amount=5e7, sulfur_mg_m3=100)
    draft = OnDemand(tmp_path, survey=[line])
    assert "negative" in one(draft.read("estimates"), method="material_balance")["note"]
    so2 = one(draft.read("emissions"), pollutant="so2")
    assert (so2["method"], so2["emitted"]) == ("coefficient", approx(219 * 3.263 * 0.15))


# unit: how it differs from the measured line, and the words of its refusal
ANALOGIES = {
    "at the bounds": ({"melt_tpd": 780, "sulfur_mg_m3": 22}, None),
    "at the lower bounds": ({"melt_tpd": 420, "sulfur_mg_m3": 18, "dust_stages": 3}, None),
    "larger": ({"melt_tpd": 780.1}, "scale"),
    "smaller": ({"melt_tpd": 419.9}, "scale"),
    "more sulfur": ({"sulfur_mg_m3": 22.01}, "sulfur is 22.01 against 20"),
    "less sulfur": ({"sulfur_mg_m3": 17.99}, "sulfur"),
    "no sulfur": ({"sulfur_mg_m3": None}, "sulfur is blank"),
    "other fuel": ({"fuel": "coke_oven_gas"}, "fuel"),
    "fewer stages": ({"dust_stages": 1}, "weaker or not stated (dust_stages)"),
    "weaker fgd": ({"so2_removal_pct": 84}, "weaker or not stated (so2_removal_pct)"),
    "no such line": ({"analog_unit_id": "9"}, "not a glass line"),
    "of an unmeasured one": ({"analog_unit_id": "2"}, "not measured"),
    "of one tested for a day": ({"analog_unit_id": "4"}, "not measured for the whole year"),
    "of a partly measured one": ({"analog_unit_id": "3"}, "not measured for the whole year"),
}


@pytest.fixture(scope="module")
def analogies(tmp_path_factory):
    like = {"sulfur_mg_m3": 20, "analog_enterprise_id": "E", "analog_unit_id": "1"}
    survey = [glass(unit_id=n, stack_id=s, sulfur_mg_m3=20) for n, s in ("1A", "2B", "3C", "4D")]
    survey += [
        glass(enterprise_id="F", unit_id=name, **like | changes)
        for name, (changes, _) in ANALOGIES.items()
    ]
    survey.append(glass(enterprise_id="F", unit_id="balanced", **like, **BATCH, fuel_amount=5e7))
    readings = hours(then_stopped([{"pm_kg": 1000}] * 24)) + hours([{"pm_kg": 1}], stack_id="C")
    tests = [sample("so2", 100, 1e5), sample("pm", 1, 1, stack_id="D", hours=24)]
    return built(tmp_path_factory.mktemp("analogy"), survey=survey, hours=readings, tests=tests)


@pytest.mark.parametrize("name", ANALOGIES)
def test_an_analogy_holds_only_within_its_conditions(analogies, name):
    changes, refusal = ANALOGIES[name]
    keys = {"unit_id": name, "pollutant": "pm", "process": "furnace"}
    counted = one(analogies.read("emissions"), **keys)
    if refusal:
        assert refusal in one(analogies.read("estimates"), **keys, method="analogy")["note"]
        assert counted["method"] == "coefficient"
    else:
        assert counted["method"] == "analogy"
        assert counted["emitted"] == approx(24 * changes["melt_tpd"] / 600)


def test_an_analogy_ranks_between_the_balance_and_the_coefficient(analogies):
    methods = dict(analogies.read("emissions").filter(pollutant="so2")["unit_id", "method"].rows())
    assert methods["balanced"] == "material_balance"
    assert methods["at the bounds"] == "analogy"
