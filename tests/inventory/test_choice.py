"""Which figure counts, who gets a stack's mass, and the totals. Each case is one enterprise."""

import pytest
from pytest import approx

from support import (
    PLACE,
    OnDemand,
    build,
    coal,
    gas,
    hours,
    monitored,
    one,
    sample,
    then_stopped,
    write_inputs,
)

HUNDRED_T = then_stopped([1000] * 100)
# 100 valid hours of 400: too few to fill the rest.
PATCHY = then_stopped([1000] * 100 + ["D"] * 300)


def second(unit):
    return unit | {"unit_id": "2"}


A = {"stack_id": "A"}
# enterprise: (its survey rows, its stacks' hours)
CASES = {
    "measured": ([coal(**A)], {"A": HUNDRED_T}),
    "substituted": ([coal(**A)], {"A": then_stopped([1000] * 98 + ["D"] * 2)}),
    "patchy": ([coal(**A)], {"A": PATCHY}),
    "patchy alone": ([monitored(**A)], {"A": PATCHY}),
    "never valid": ([coal(**A)], {"A": ["D"] * 10}),
    "by estimate": ([coal(**A), second(coal(fuel_amount=3e6, **A))], {"A": HUNDRED_T}),
    "by fuel": ([coal(**A), second(coal(fuel_amount=4e6, sulfur_pct=None, **A))], {"A": HUNDRED_T}),
    "equally": ([coal(**A), second(gas(sulfur_mg_m3=None, **A))], {"A": HUNDRED_T}),
    "shared and patchy": ([coal(**A), second(coal(fuel_amount=3e6, **A))], {"A": PATCHY}),
    "two stacks": ([coal(stack_id="A； B")], {"A": HUNDRED_T, "B": then_stopped([50] * 100)}),
    "half monitored": ([coal(stack_id="A;B")], {"A": HUNDRED_T}),
    "idle bypass": ([coal(stack_id="A;B")], {"A": HUNDRED_T, "B": then_stopped([])}),
    "unnamed": ([coal(), second(coal())], {"A": HUNDRED_T, "B": HUNDRED_T}),
    "partly named": ([coal(**A), second(coal())], {"A": HUNDRED_T, "B": then_stopped([50] * 100)}),
    "misnamed": ([coal(stack_id="B")], {"A": HUNDRED_T}),
    "unclaimed": (
        [coal(stack_id="B", region_code="14", sector="4412")],
        {"A": HUNDRED_T, "B": then_stopped([50] * 100 + ["D"] * 300)},
    ),
    "stranger": ([], {"A": HUNDRED_T}),
    "two fuels": ([coal(), coal(fuel="fuel_oil", fuel_amount=100)], {}),
    "above generation": ([gas(**A)], {"A": HUNDRED_T}),
    "unknown technique": ([coal(so2_control="活性焦", **A)], {"A": HUNDRED_T}),
    "retired stack": ([coal(stack_id="A;old")], {"A": HUNDRED_T}),
    "fuel only": (
        [monitored(fuel_amount=9, **A), second(monitored(fuel_amount=1, **A))],
        {"A": HUNDRED_T},
    ),
    "idle neighbour": ([monitored(**A), second(gas(fuel_amount=0, **A))], {"A": HUNDRED_T}),
    "unused gas": (
        [
            coal(fuel_amount=9, sulfur_pct=None, **A),
            gas(fuel_amount=0, **A),
            second(coal(fuel_amount=1, **A)),
        ],
        {"A": HUNDRED_T},
    ),
    "one fuel rejected": ([coal(ash_pct="2O"), coal(fuel="gangue")], {}),
    "unit rejected": ([coal(ash_pct="2O", **A), second(coal())], {"A": HUNDRED_T}),
    "province rejected": ([coal(region_code="46", ash_pct="2O")], {}),
    "all gaps": ([coal(region_code="54", sulfur_pct=None)], {}),
}
# enterprise: {(unit, method): tonnes of SO2}
EXPECTED = {
    "measured": {("1", "cems"): 100},
    "substituted": {("1", "cems"): 98, ("1", "cems_substituted"): 2},
    "patchy": {("1", "cems"): 100, ("1", "coefficient"): 136.32 * 300 / 400},
    "patchy alone": {("1", "cems"): 100},
    "never valid": {("1", "coefficient"): 136.32},
    "by estimate": {("1", "cems"): 25, ("2", "cems"): 75},
    "by fuel": {("1", "cems"): 20, ("2", "cems"): 80},
    "equally": {("1", "cems"): 50, ("2", "cems"): 50},
    "shared and patchy": {
        **{("1", "cems"): 25, ("1", "coefficient"): 102.24},
        **{("2", "cems"): 75, ("2", "coefficient"): 306.72},
    },
    "two stacks": {("1", "cems"): 105},
    "half monitored": {("1", "cems"): 100, ("1", "coefficient"): 68.16},
    "idle bypass": {("1", "cems"): 100},
    "unnamed": {("1", "cems"): 100, ("2", "cems"): 100},
    "partly named": {("1", "cems"): 100, ("2", "cems"): 5},
    "misnamed": {("1", "cems"): 100},
    "unclaimed": {("1", "cems"): 5, ("1", "coefficient"): 102.24, ("stack:A", "cems"): 100},
    "stranger": {("stack:A", "cems"): 100},
    "two fuels": {("1", "coefficient"): 136.32},
    "above generation": {("1", "cems"): 100},
    "unknown technique": {("1", "cems"): 100},
    "retired stack": {("1", "cems"): 100},
    "fuel only": {("1", "cems"): 90, ("2", "cems"): 10},
    "idle neighbour": {("1", "cems"): 100, ("2", "cems"): 0},
    "unused gas": {("1", "cems"): 90, ("2", "cems"): 10},
    "one fuel rejected": {("1", "coefficient"): 136.32},
    "unit rejected": {("1", "cems"): 100, ("2", "coefficient"): 136.32},
    "province rejected": {},
    "all gaps": {},
}


@pytest.fixture(scope="module")
def so2(tmp_path_factory):
    survey = [
        unit | {"enterprise_id": name} for name, (units, _) in CASES.items() for unit in units
    ]
    rows = [
        row
        for name, (_, stacks) in CASES.items()
        for stack, values in stacks.items()
        for row in hours(values, name, stack)
    ]
    stacks = [{"enterprise_id": "retired stack", "stack_id": "old", "in_service_to": "2020-12-31"}]
    draft = build(write_inputs(tmp_path_factory.mktemp("choice"), s=survey, h=rows, k=stacks)).draft
    return lambda table, **keys: draft.read(table).filter(**{"pollutant": "so2"} | keys)


@pytest.mark.parametrize("name", CASES)
def test_the_figures_that_count(so2, name):
    rows = so2("emissions", enterprise_id=name)["unit_id", "method", "emitted"].rows()
    assert {(unit, method): emitted for unit, method, emitted in rows} == approx(EXPECTED[name])


def test_a_monitor_replaces_only_its_own_pollutant_and_every_method_stays_in_estimates(so2):
    assert one(so2("emissions", enterprise_id="measured", pollutant="nox"))["emitted"] == approx(
        715
    )
    figures = so2("estimates", enterprise_id="measured")["method", "emitted"].rows()
    assert dict(figures) == approx({"cems": 100, "coefficient": 136.32})


def test_what_is_missing_or_incomplete_is_a_gap_with_its_reason(so2):
    reasons = dict(so2("gaps")["enterprise_id", "reason"].rows())
    assert set(reasons) == {
        "patchy alone",
        "two fuels",
        "all gaps",
        "one fuel rejected",
        "province rejected",
    }
    assert "rejected" in reasons["one fuel rejected"]
    assert "300 of 400 running hours" in reasons["patchy alone"]
    assert "fuel_oil" in reasons["two fuels"]
    assert so2("gaps", enterprise_id="patchy alone", pollutant="nox").height == 1


def test_stacks_that_no_unit_claims_keep_their_place(so2):
    own = one(so2("emissions", enterprise_id="unclaimed", unit_id="stack:A"))
    assert (own["province_code"], own["sector"]) == ("14", "4412")
    assert one(so2("inventory_province", province_code="unknown"))["emitted"] == approx(100)


@pytest.mark.parametrize(
    ("name", "generated"),
    [
        ("patchy", 17_040),
        ("unknown technique", 17_040),
        ("above generation", 100),
        ("unclaimed", None),
    ],
)
def test_generated_stays_as_calculated_but_never_below_what_was_measured(so2, name, generated):
    assert one(so2("inventory_enterprise", enterprise_id=name))["generated"] == approx(generated)


def test_raising_generated_is_flagged(so2):
    assert "raised" in one(so2("emissions", enterprise_id="above generation"))["note"]


def test_reconciliation_compares_the_same_hours(so2):
    rows = so2("reconciliation")
    assert one(rows, enterprise_id="measured")["ratio"] == approx(100 / 136.32)
    assert one(rows, enterprise_id="patchy")["estimate_t"] == approx(136.32 / 4)
    assert one(rows, enterprise_id="by estimate")["estimate_t"] == approx(4 * 136.32)
    assert rows.filter(enterprise_id="by fuel").is_empty()


def test_a_total_says_how_much_is_measured_and_how_much_is_missing(so2):
    assert one(so2("inventory_enterprise", enterprise_id="substituted"))[
        "measured_share"
    ] == approx(0.98)
    total = one(so2("inventory_province_sector", province_code="14", sector="4412"))
    assert (total["emitted"], total["measured_share"]) == approx((207.24, 105 / 207.24))
    assert one(so2("inventory_sector", sector="4411"))["gap_count"] == 5


@pytest.mark.parametrize("province", ["54", "46"])
def test_a_total_of_gaps_is_unknown_and_not_zero(so2, province):
    total = one(so2("inventory_province", province_code=province))
    assert (total["emitted"], total["generated"], total["gap_count"]) == (None, None, 1)


def test_a_unit_whose_rows_give_two_places_has_one_of_them_whole(tmp_path):
    places = {"coal": (110, 31), "gangue": (110, 32), "petcoke": (111, None), "diesel": (None, 40)}
    rows = [coal(fuel=fuel, longitude=x, latitude=y) for fuel, (x, y) in places.items()]
    unit = one(OnDemand(tmp_path, survey=rows).read("units"))
    assert (unit["longitude"], unit["latitude"]) == (110, 32)


def test_the_first_method_with_a_figure_wins(tmp_path):
    balance = {"source_type": "balance", "fuel_amount": 1000, "sulfur_pct": 1}
    ranked = ["cems", "stack_test", "material_balance", "coefficient"]
    survey = [coal(enterprise_id=name) for name in ranked]
    survey += [PLACE | balance | {"enterprise_id": name} for name in ranked[:3]]
    tests = [sample("so2", 1, 1, hours=1, enterprise_id=name) for name in ranked[:2]]
    draft = OnDemand(tmp_path, survey=survey, tests=tests, hours=hours(then_stopped([1]), "cems"))
    counted = draft.read("emissions").filter(pollutant="so2")["enterprise_id", "method"]
    assert counted.rows() == [(name, name) for name in sorted(ranked)]
    kept = draft.read("estimates").filter(enterprise_id="cems", pollutant="so2")
    assert set(kept["method"]) == set(ranked)
