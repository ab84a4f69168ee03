"""Vietnam's provinces, standard conditions, gas volume from fuel, and who must register."""

import pytest
from pytest import approx

from support import (
    ANALYSIS,
    OnDemand,
    account,
    cement,
    coal,
    factor,
    gas,
    hours,
    monitored,
    one,
    then_stopped,
)

VN = {"country": "VN"}
HANOI = {"region_code": "01"}


def test_a_province_is_that_of_the_rows_own_year(tmp_path):
    # written: (before the merger, from it)
    regions = {
        "1": ("01", "01"),
        "TP. Hồ Chí Minh": ("79", "79"),
        "Tinh Binh Duong": ("74", "79"),
        "Bà Rịa – Vũng Tàu": ("77", "79"),
        "Lào Cai": ("10", "15"),
        "15": ("15", "15"),
        "ĐẮK NÔNG": ("67", "68"),
    }
    survey = [
        monitored(year=year, enterprise_id=name, region_code=name)
        for name in (*regions, "Atlantis", "03")
        for year in (2024, 2025)
    ]
    draft = OnDemand(tmp_path, survey=survey, settings=VN | {"max_rejected_pct": 50})
    units = draft.read("units")
    codes = {name: tuple(units.filter(enterprise_id=name)["province_code"]) for name in regions}
    assert codes == regions
    assert units.filter(enterprise_id="15")["province_name"].to_list() == ["Yen Bai", "Lao Cai"]
    assert set(draft.read("rejects")["value"]) == {"Atlantis", "03"}
    provinces = draft.read("provinces")
    assert (provinces["province_code"].n_unique(), provinces["successor_code"].n_unique()) == (
        63,
        34,
    )


# For 1,000 t: A₀ = 8.89 × 0.6 + 26.7 × (0.04 − 0.08 ÷ 8) + 3.33 × 0.01 = 6.1683 m³/kg.
# At 6% O2, m = 1.4. Wet gas adds 5.6 H + 0.7 O + 0.8 N + 1.244 W; its water is 11.2 H + 1.244 W.
DRY_M3_KG = 1.4 * 6.1683 - 5.6 * 0.04 + 0.7 * 0.08 + 0.8 * 0.01


@pytest.mark.parametrize(("country", "warmed"), [("VN", 298 / 273), ("CN", 1)])
def test_flue_gas_from_the_analysis_is_dry_and_at_the_countrys_standard(tmp_path, country, warmed):
    row = factor(source_type="balance", region_code="11", o2_pct=6, **ANALYSIS)
    volume = one(account(tmp_path, row, country=country), pollutant="flue_gas")
    assert volume["emitted"] == approx(1e6 * DRY_M3_KG * warmed)


def test_only_a_stack_with_no_meter_takes_its_flow_from_fuel(tmp_path):
    reading = {"so2_mg_m3": 500, "o2_pct": 6}
    survey = [
        monitored(**HANOI, **ANALYSIS, unit_id=name, stack_id=name, operating_hours=50)
        for name in "AB"
    ]
    readings = hours(then_stopped([reading] * 100))
    readings += hours(then_stopped([reading] * 99 + [reading | {"flow_nm3_h": 1}]), stack_id="B")
    draft = OnDemand(tmp_path, survey=survey, hours=readings, settings=VN)
    so2 = one(draft.read("estimates"), unit_id="A", pollutant="so2")
    assert so2["emitted"] == approx(500e-9 * 1e6 * DRY_M3_KG * 298 / 273)
    assert "flow_from_fuel" in so2["flags"]
    assert one(draft.read("cems_stack_years"), stack_id="B")["valid_hours"] == 1


def steel(tonnes, **changes):
    return factor(
        sector="3120", factor_id="circular.steel.arc_furnace", activity_t=tonnes, **changes
    )


def boiler(steam):
    return factor(sector="1310", factor_id="circular.boiler.wood", activity_t=1e6, steam_tph=steam)


def works(sector, tonnes):
    return monitored(sector=sector, product_t=tonnes)


FACILITIES = {
    "steel at the edge": ([steel(200_000)], "steel", True),
    "steel below": ([steel(199_999)], "steel", False),
    "steel in two units": ([steel(150_000), steel(150_000, unit_id="2")], "steel", None),
    "coal power": ([coal(), gas(unit_id="2")], "thermal_power", True),
    "gas power": ([gas()], "thermal_power", False),
    "power with no fuel": ([monitored()], "thermal_power", None),
    "cement": ([cement(kiln="none", cement_t=1)], "cement", True),
    "fertiliser at the edge": ([works("2621", 10_000)], "chemicals_and_fertiliser", True),
    "chemicals below": ([works("2611", 9999)], "chemicals_and_fertiliser", False),
    "refinery at the edge": ([works("2511", 10_000)], "refining", True),
    "refinery below": ([works("2511", 9999)], "refining", False),
    "refinery of no size": ([works("2511", None)], "refining", None),
    "boiler at the edge": ([boiler(20)], "industrial_boiler", True),
    "boiler below": ([boiler(19.9)], "industrial_boiler", False),
    "boiler of no size": ([boiler(None)], "industrial_boiler", None),
    "fuel is no product": ([boiler(None) | {"sector": "2611"}], "chemicals_and_fertiliser", None),
    "bakery": ([works("1411", 1e6)], "none", False),
}


def test_who_must_register(tmp_path):
    survey = [
        row | HANOI | {"enterprise_id": name}
        for name, (rows, *_) in FACILITIES.items()
        for row in rows
    ]
    table = OnDemand(tmp_path, survey=survey, settings=VN).read("registration")
    found = table["enterprise_id", "category", "must_register"].rows()
    found.remove(("fuel is no product", "industrial_boiler", None))
    assert found == sorted((name, *expected) for name, (_, *expected) in FACILITIES.items())
    assert table["reason"].str.contains("draft circular of 2016").all()
