"""Limits for boilers, bricks, glass, cement and Vietnam, as their standards print them."""

import pytest
from pytest import approx

from support import OnDemand, boiler, cement, coal, glass, one, process, write_inputs

BOILERS, VIETNAM = {"standard": "GB 13271-2014"}, {"standard": "QCVN 19:2024"}
GAS = {"fuel": "natural_gas", "boiler": "boiler"}
# The survey row, the stack's own cells, and the limits of dust, SO2 and NOx with their O2.
CASES = {
    "old boiler": (boiler(), BOILERS | {"approved_year": 2010}, (80, 400, 400, 9)),
    "in Guizhou": (boiler(region_code="52"), BOILERS | {"approved_year": 2010}, (80, 550, 400, 9)),
    "new gas boiler": (boiler(**GAS), BOILERS | {"approved_year": 2018}, (20, 50, 200, 3.5)),
    "key region": (boiler(), BOILERS | {"key_region": True}, (30, 200, 200, 9)),
    "either side": (boiler(), BOILERS | {"approved_year": 2014}, (None, None, None, 9)),
    "bricks": (
        process(product="砖瓦"),
        {"standard": "GB 29620-2013"},
        (30, 300, 200, 21 - 21 / 1.7),
    ),
    "glass": (glass(), {"standard": "GB 26453-2011"}, (50, 400, 700, 8)),
    "kiln": (cement(), {"standard": "GB 4915-2013"}, (30, 200, 400, 10)),
    "mill": (cement(kiln="none"), {"standard": "GB 4915-2013"}, (20, None, None, None)),
    "small boiler": (boiler(steam_tph=10), VIETNAM | {"zone": "B"}, (50, 350, 400, 6)),
    "600 MW": (coal(), VIETNAM | {"zone": "B"}, (30, 220, 220, 6)),
    "sinter": (process(), VIETNAM | {"zone": "A"}, (20, 250, 150, 15)),
    "named": (process(), VIETNAM | {"zone": "C", "equipment": "other"}, (100, 350, 500, None)),
    "no zone": (cement(), VIETNAM, (None, None, None, None)),
}


@pytest.fixture(scope="module")
def limits(tmp_path_factory):
    names = {name: {"enterprise_id": name, "stack_id": "A"} for name in CASES}
    folder = write_inputs(
        tmp_path_factory.mktemp("limits"),
        survey=[row | names[name] for name, (row, _, _) in CASES.items()],
        stacks=[names[name] | stack for name, (_, stack, _) in CASES.items()],
    )
    return OnDemand(folder).read("stack_limits")


@pytest.mark.parametrize("name", CASES)
def test_limits(limits, name):
    rows = [one(limits, enterprise_id=name, pollutant=each) for each in ("pm", "so2", "nox")]
    found = (*(row["limit_mg_m3"] for row in rows), rows[0]["reference_o2_pct"])
    assert found == approx(CASES[name][2])
