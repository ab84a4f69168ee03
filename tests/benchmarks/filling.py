"""Each gap-fill rule's error on real hours, 8% of them masked. It needs STACKLEDGER_TEST_DATA."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import build, outside_data

RULES = ("hj75", "local_mean", "mean")
# Each length is drawn as often as the others, so most of the masked hours are in long gaps.
GAP_HOURS = (1, 2, 4, 8, 24, 72, 168)
MASKED_SHARE = 0.08
STACK = ["enterprise_id", "stack_id"]


def coal_hours(scratch):
    """The hours of the units that emit over 100 t of SO2, which only the coal units do."""
    (scratch / "real").mkdir()
    for file in (outside_data() / "tn-2007").rglob("*.*"):
        (scratch / "real" / file.name).write_bytes(file.read_bytes())
    hours = build(scratch / "real").draft.read("cems_hours")
    return hours.filter(pl.col("so2_kg").sum().over(STACK) > 100_000)


def masked(running, random):
    mask = np.zeros(len(running), bool)
    while (short := int(MASKED_SHARE * running.sum()) - mask.sum()) > 0:
        start = random.choice(np.flatnonzero(running))
        stretch = slice(start, start + min(random.choice(GAP_HOURS), short))
        mask[stretch] |= running[stretch]
    return mask


def errors(hours, scratch, seed):
    """For each rule and pollutant: the error of the total in per cent, and the unfilled share.

    Hours that a rule leaves unfilled are left out of both sides, as another method takes them.
    """
    random = np.random.default_rng(seed)
    units = hours.partition_by(STACK)
    mask = np.concatenate(
        [masked((unit["so2_status"] == "valid").to_numpy(), random) for unit in units]
    )
    truth = pl.concat(units).with_columns(masked=mask)
    folder = scratch / str(seed)
    folder.mkdir()
    (folder / "survey.csv").write_bytes((scratch / "real/survey.csv").read_bytes())
    flag = (
        pl.when("masked")
        .then(pl.lit("D"))
        .when(pl.col("so2_status") == "stopped")
        .then(pl.lit("F"))
    )
    truth.select(*STACK, "time", "so2_kg", "nox_kg", flag=flag).write_parquet(
        folder / "hours.parquet"
    )

    found = {}
    for rule in RULES:
        filled = build(folder, country="US", gap_fill=rule).draft.read("cems_hours")
        both = truth.join(filled, on=[*STACK, "time"], suffix="_filled")
        for pollutant in ("so2", "nox"):
            known = both.drop_nulls([f"{pollutant}_kg", f"{pollutant}_emitted_kg_filled"])
            error = (
                known[f"{pollutant}_emitted_kg_filled"].sum() / known[f"{pollutant}_kg"].sum() - 1
            )
            found[rule, pollutant] = 100 * error, 100 * (1 - known["masked"].sum() / mask.sum())
    for pollutant in ("so2", "nox"):
        lost = truth.filter("masked")[f"{pollutant}_kg"].sum() / truth[f"{pollutant}_kg"].sum()
        found["zero", pollutant] = -100 * lost, 0
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        real = coal_hours(Path(name))
        trials = [errors(real, Path(name), seed) for seed in range(10)]
    print(f"{real[STACK].n_unique()} units, 10 seeds")
    for case in trials[0]:
        error, unfilled = np.array([trial[case] for trial in trials]).T
        spread = f"{error.min():+.2f} to {error.max():+.2f}"
        print(
            *case,
            f"{error.mean():+.2f}% ({spread}); {unfilled.mean():.1f}% of masked hours unfilled",
        )
