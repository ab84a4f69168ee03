"""Whatever slip is planted, the total is the clean one, or the error is within its doubt."""

import pytest

import slips


@pytest.mark.parametrize("seed", [1, 2])
def test_each_slip_is_mended_or_doubted_and_a_clean_province_has_no_doubt(tmp_path, seed):
    false_alarms, outcomes = slips.trial(tmp_path, seed, copies=2)
    assert false_alarms["evidence"].to_list() == []
    assert outcomes.height == 2 * len(slips.SLIPS)
    assert outcomes.filter(outcome="missed").rows() == []
