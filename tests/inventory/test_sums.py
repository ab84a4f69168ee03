"""Published sums are the same in whatever order their rows come."""

import math
import random

import polars as pl
import pytest

from stackledger.support.sums import steady_sum


def added(values):
    rows = pl.DataFrame({"group": 1, "value": pl.Series(values, dtype=pl.Float64)})
    return rows.lazy().group_by("group").agg(steady_sum(pl.col("value"))).collect()["value"].item()


@pytest.mark.parametrize("size", [1e-9, 1, -1, 1e13])
def test_any_order_gives_the_exact_sum_to_its_last_digit(size):
    chance = random.Random(0)
    values = [size * chance.lognormvariate(0, 3) for _ in range(500)]
    (total,) = {added([None, *chance.sample(values, len(values))]) for _ in range(5)}
    assert abs(total - math.fsum(values)) <= math.ulp(total)


def test_a_value_that_cannot_be_right_is_not_lost():
    assert added([1, 2, 1e300]) == 1e300
    assert added([1, 2, math.inf]) == math.inf
    assert math.isnan(added([1, 2, math.nan]))
