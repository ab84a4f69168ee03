"""What the national run is compared with: `baselines.py floor|pandas INPUTS OUTPUT`."""

import json
import sys
from pathlib import Path

POLLUTANTS = ("so2", "nox", "pm")


def floor(inputs, output):
    """CSV to Parquet with the time parsed, and nothing else."""
    import polars as pl

    for file in sorted(inputs.glob("hours-*.csv")):
        hours = pl.scan_csv(file).with_columns(pl.col("time").str.to_datetime("%Y-%m-%d %H:%M"))
        hours.sink_parquet(output / f"{file.stem}.parquet")


def with_pandas(inputs, output):
    """The hourly job: read, drop repeats, lay out the year, classify, fill by HJ 75, write the
    hours, and total by province. It has no survey methods, findings, checks or report."""
    import numpy as np
    import pandas as pd

    text = dict.fromkeys(("enterprise_id", "stack_id", "flag"), "category")
    files = sorted(inputs.glob("hours-*.csv"))
    months = (
        pd.read_csv(f, dtype=text, parse_dates=["time"], date_format="%Y-%m-%d %H:%M")
        for f in files
    )
    key = ["enterprise_id", "stack_id", "time"]
    hours = pd.concat(months, ignore_index=True).drop_duplicates(key).set_index(key)
    survey = pd.read_csv(inputs / "survey.csv", dtype=str).sort_values(key[:2])
    year = pd.date_range("2023-01-01", "2023-12-31 23:00", freq="h")
    every = pd.MultiIndex.from_product([*hours.index.levels[:2], year], names=key)
    hours = hours.reindex(every).reset_index()

    stack = pd.Series(np.arange(len(hours)) // len(year))
    quarter = stack * 4 + hours["time"].dt.quarter
    stopped = hours["flag"] == "F"
    totals = {}
    for pollutant in POLLUTANTS:
        kg = hours[f"{pollutant}_mg_m3"] * hours["flow_nm3_h"] * 1e-6
        valid = (hours["flag"] == "N") & (kg >= 0)
        invalid = ~valid & ~stopped
        capture = valid.groupby(quarter).transform("sum") / (~stopped).groupby(quarter).transform(
            "sum"
        )
        run = ((invalid != invalid.shift()) | (stack != stack.shift())).cumsum()
        length = run[invalid].groupby(run[invalid]).transform("size").reindex(run.index)
        emitted, history = kg.where(valid).mask(stopped, 0), kg[valid].groupby(stack[valid])
        tiers = {
            180: (capture >= 0.9) & (length <= 24),
            720: (capture >= 0.9) & (length > 24),
            2160: capture.between(0.75, 0.9, inclusive="left"),
        }
        for window, applies in tiers.items():
            if (wanted := invalid & applies).any():
                behind = history.rolling(window, min_periods=1).max().droplevel(0).reindex(kg.index)
                first = history.head(window)
                ahead = stack.map(first.groupby(stack[first.index]).max())
                emitted = emitted.mask(wanted, behind.groupby(stack).ffill().fillna(ahead))
        hours[f"{pollutant}_emitted_kg"] = emitted
        codes = np.select([valid, stopped, emitted.notna()], [0, 1, 2], 3)
        hours[f"{pollutant}_status"] = pd.Categorical.from_codes(
            codes, ["valid", "stopped", "substituted", "unfilled"]
        )
        by_stack = emitted.groupby(stack).sum() / 1000
        totals[pollutant] = by_stack.groupby(survey["region_code"].to_numpy()).sum().to_dict()
    hours.to_parquet(output / "hours.parquet")
    (output / "totals.json").write_text(json.dumps(totals))


if __name__ == "__main__":
    Path(sys.argv[3]).mkdir()
    {"floor": floor, "pandas": with_pandas}[sys.argv[1]](Path(sys.argv[2]), Path(sys.argv[3]))
