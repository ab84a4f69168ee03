"""Each action of a decision, and the message that a bad one gets."""

import polars as pl
import pytest
from pytest import approx

from plants import BY_COEFFICIENT, BY_MONITOR, MONTH, doubts, during, save, totals, unit, year
from stackledger import InputError
from support import OnDemand, build, one

MARCH = {"from": "2023-03-01", "to": "2023-03-31"}
MARCH_T = 744 * 0.03


def decision(action, enterprise_id=None, **cells):
    return {"action": action, "enterprise_id": enterprise_id, "reason": "Made up"} | cells


@pytest.fixture(scope="module")
def decided(tmp_path_factory):
    survey = [*map(unit, ("linked", "excluded", "invalid", "stopped", "scaled", "mended", "one"))]
    survey += [unit("of a unit", unit_id=n, stack_id=None) for n in ("甲", "乙")]
    monitors = [
        *map(year, ("excluded", "invalid", "stopped")),
        year("某厂", "总排口"),
        year("of a unit", "总排口"),
        year("one").with_columns(nox_mg_m3=50),
        during(year("scaled"), 1416, 744, flow_nm3_h=100),
        during(year("mended"), 1416, 744, so2_mg_m3=60),
    ]
    decisions = [
        decision("link", "某厂", stack_id="总排口", value="linked/DA001"),
        decision("关联", "of a unit", stack_id="总排口", value="of a unit/总排口", unit_id="乙"),
        decision("exclude", "excluded", stack_id="da001"),
        decision("exclude", "one", stack_id="DA001", pollutant="so2"),
        decision("invalid", "invalid", stack_id="DA001", **MARCH),
        decision("stopped", "stopped", **{"from": "2023/3/1 0:00", "to": "2023-03-31 23:00"}),
        decision("scale_flow", "scaled", stack_id="DA001", value="10,000", **MARCH),
        decision("prefer", value="*2.csv"),
    ]
    files = (pl.concat(monitors, how="diagonal"), year("mended").filter(MONTH == 3))
    return build(
        save(tmp_path_factory.mktemp("decided"), survey, *files, decisions=decisions)
    ).draft


@pytest.mark.parametrize(
    ("enterprise", "tonnes"),
    [
        ("linked", BY_MONITOR),
        ("of a unit", BY_MONITOR + BY_COEFFICIENT),
        ("excluded", BY_COEFFICIENT),
        ("one", BY_COEFFICIENT),
        ("invalid", BY_MONITOR - MARCH_T + BY_COEFFICIENT * 744 / 8760),
        ("stopped", BY_MONITOR - MARCH_T),
        ("scaled", BY_MONITOR),
        ("mended", BY_MONITOR),
    ],
)
def test_each_action_settles_its_figure(decided, enterprise, tonnes):
    assert totals(decided)[enterprise] == approx(tonnes)
    assert doubts(decided, enterprise).is_empty()
    assert enterprise in decided.read("applied_decisions")["enterprise_id"]


def test_a_decision_about_one_pollutant_leaves_the_others(decided):
    assert totals(decided, "nox")["one"] == approx(438)


def test_an_accepted_doubt_opens_again_if_its_tonnes_change_by_over_a_tenth(tmp_path):
    def built(fuel, **others):
        return OnDemand(save(tmp_path, [unit("E", fuel_amount=fuel)], **others))

    doubt = one(doubts(built(82), "E"))
    accepted = [decision("accept", doubt_id=doubt["doubt_id"], value=doubt["at_stake_t"])]
    assert totals(built(88, decisions=accepted), column="doubt_t") == {"E": 0}
    assert not one(doubts(built(92, decisions=accepted), "E"))["decided"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([decision("exclude", "E", reason=None)], "decisions.csv row 2, reason: required"),
        ([decision("delete", "E")], "row 2, action 'delete': not one of link"),
        ([decision("scale_flow", "E", value="a lot")], "row 2, value 'a lot': not a factor"),
        ([decision("invalid", "E", **{"from": "soon"})], "row 2, from 'soon': not a day"),
        ([decision("link", "E", value="F/DA001")], "row 2, value 'F/DA001': the survey has no"),
        (
            [decision("invalid", "E", **MARCH), decision("stopped", "E")],
            "row 2 says invalid, and decisions.csv row 3 says stopped",
        ),
    ],
)
def test_a_bad_decision_stops_the_run_with_its_file_row_and_cause(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        build(save(tmp_path, [unit("E")], year("E").head(5), decisions=rows))
