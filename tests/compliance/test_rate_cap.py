"""Plume rise and the SO2 rate cap of GB 13223-2003, worked by hand."""

import pytest
from pytest import approx

from support import built, coal, hours, one

# 600 Nm³/s, 100 K warmer than the air: Q_H = 82,800 kJ/s. U_s = 3 × 20^0.15 = 4.7019 m/s.
STACK = {
    "stack_id": "A",
    "height_m": 200,
    "diameter_m": 8,
    "exit_temp_c": 115,
    "ambient_temp_c": 15,
    "design_flow_nm3_h": 600 * 3600,
    "wind_10m_m_s": 3,
    "terrain": "urban",
    "city_class": "outside",
}


def releasing(kj_s):
    return {"design_flow_nm3_h": kj_s / 138 * 3600}


# changes, formula, ΔH in m
RISES = {
    "A1": ({}, "A1", 413.08),  # 1.303 × 43.586 × 34.200 ÷ 4.7019
    "A2": ({"terrain": "rural"}, "A2", 452.39),
    "from 21,000": (releasing(21_000.001), "A1", 261.48),  # 1.303 × 27.589 × 34.200 ÷ 4.7019
    "below 21,000": (releasing(20_999.9), "A3", 202.70),  # 0.292 × 392.03 × 8.3255 ÷ 4.7019
    "A4": (releasing(20_999.9) | {"terrain": "rural"}, "A4", 230.46),
    "from 2,100": (releasing(2100.001), "A3", 50.915),  # 0.292 × 98.474 × 8.3255 ÷ 4.7019
    # V_s = 15.217 × 388 ÷ 273 ÷ 50.265 = 0.43025 m/s: 2 × (1.5 × 0.43025 × 8 + 21) ÷ 4.7019
    "below 2,100": (releasing(2099.9), "A5", 11.128),
    "35 K": ({"exit_temp_c": 50}, "A1", 291.11),  # Q_H = 28,980: 1.303 × 30.716 × 34.200 ÷ 4.7019
    # V_s = 14.118 m/s and Q_H = 28,897: 2 × (169.42 + 288.97) ÷ 4.7019
    "below 35 K": ({"exit_temp_c": 49.9}, "A5", 194.98),
    # U_s = 3 × 24^0.15 = 4.8323: 1.303 × 43.586 × 38.620 ÷ 4.8323
    "240 m": ({"height_m": 240}, "A1", 453.88),
    "taller": ({"height_m": 270}, "A1", 453.88),
    "calm": ({"wind_10m_m_s": 1}, "A1", 413.08 * 3 / 2),
}
# P, for a province of each region and each class of place
PLACES = {
    ("32", "key_city"): 2.6,
    ("32", "city"): 6.7,
    ("14", "key_city"): 3.8,
    ("14", "city"): 8.2,
    ("14", "outside"): 13.3,
    ("45", "key_city"): 5.1,
    ("45", "city"): 9.7,
    ("45", "outside"): 15.4,
}


@pytest.fixture(scope="module")
def draft(tmp_path_factory):
    survey = [coal(enterprise_id=name, stack_id="A") for name in RISES]
    stacks = [STACK | changes | {"enterprise_id": name} for name, (changes, *_) in RISES.items()]
    for province, place in PLACES:
        survey.append(coal(enterprise_id=province + place, region_code=province))
        stacks.append(STACK | {"enterprise_id": province + place, "city_class": place})
    for name, second in {"two": {"height_m": 240}, "incomplete": {"exit_temp_c": None}}.items():
        survey.append(coal(enterprise_id=name, stack_id="A;B"))
        plant = STACK | {"enterprise_id": name, "approved_year": 2005}
        stacks += [plant, plant | second | {"stack_id": "B"}]
    survey.append(coal(enterprise_id="unlinked"))
    stacks += [
        STACK | {"enterprise_id": "unlinked"},
        {"enterprise_id": "unlinked", "stack_id": "B", "height_m": 60},
    ]
    until_april = [None] * 24 * 90
    readings = hours([12_000, 12_000, *until_april, 30_000, 1], "two")
    readings += hours([11_000, 12_000, *until_april, "D", "D"], "two", "B")
    return built(tmp_path_factory.mktemp("caps"), survey=survey, stacks=stacks, hours=readings)


@pytest.mark.parametrize("name", RISES)
def test_each_branch_of_plume_rise_and_both_sides_of_its_edges(draft, name):
    row = one(draft.read("plume_rise"), enterprise_id=name)
    assert (row["formula"], row["rise_m"]) == (RISES[name][1], approx(RISES[name][2], rel=1e-4))


def test_the_cap_goes_by_region_and_place(draft):
    caps = dict(draft.read("so2_rate_caps")["enterprise_id", "allowed_kg_h"].rows())
    per_p = 4.7019 * 613.08**2 / 1000
    assert caps["A1"] == approx(11.5 * per_p, rel=1e-4)
    assert [caps["".join(place)] / per_p for place in PLACES] == approx(
        list(PLACES.values()), rel=1e-4
    )
    assert caps["taller"] == caps["240 m"]


def test_a_plant_has_one_cap_and_its_stacks_are_summed_against_it(draft):
    row = one(draft.read("so2_rate_caps"), enterprise_id="two")
    mean_wind, mean_square = (4.7019 + 4.8323) / 2, (613.08**2 + 693.88**2) / 2
    assert row["allowed_kg_h"] == approx(11.5 * mean_wind * mean_square / 1000, rel=1e-4)  # 23,500
    assert (row["judged_hours"], row["exceedance_hours"], row["max_kg_h"]) == (3, 2, 30_000)
    assert (row["binding"], row["status"]) == (True, "unverified")


def test_a_missing_input_leaves_the_cap_unknown_and_is_named(draft):
    row = one(draft.read("so2_rate_caps"), enterprise_id="incomplete")
    assert (row["allowed_kg_h"], row["note"]) == (None, "stack B lacks exit_temp_c")
    assert one(draft.read("so2_rate_caps"), enterprise_id="unlinked")["allowed_kg_h"] is None
