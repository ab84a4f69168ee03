"""A national year against its baselines, as ratios within one run: `national.py [PART…]`.

The parts are hours, daily, faults, pandas, census, start, survey and files. Linux only; it needs
20 GB of disk and, for pandas, 13 GB of memory. Peak memory is of a process and its children.
"""

import compileall
import json
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import timedelta
from functools import partial
from pathlib import Path
from statistics import mean, median

import fleet
import polars as pl
import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))
import samples
from support import outside_data

STACKLEDGER = [sys.executable, "-m", "stackledger"]
BASELINE = [sys.executable, Path(__file__).with_name("baselines.py")]


def measure(*command):
    """Seconds, and peak MiB."""
    subprocess.run(["sync"], check=True)
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while True:
        with suppress(psutil.TimeoutExpired):
            code = process.wait(0.25)
            break
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children())))
    if code:
        sys.exit(f"failed: {command}")
    return time.perf_counter() - started, peak / 2**20


def quickest(*command, before=lambda: None):
    def once():
        before()
        started = time.perf_counter()
        subprocess.run(
            list(map(str, command)),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            check=True,
        )
        return time.perf_counter() - started

    return min(once() for _ in range(5))


def show(name, figure, unit, against=None):
    print(
        f"{name:<76}{figure:>10,.2f} {unit:<4}" + (f"{figure / against:>6.2f}×" if against else ""),
        flush=True,
    )


def run_of(folder, name):
    return [*STACKLEDGER, "run", folder / name, "-w", folder / f"{name}-w"]


def two_stacks(folder):
    """What any run takes, whatever its size. The other runs are given as time beyond this."""
    fleet.write(folder / "two", 2)
    seconds, _ = measure(*run_of(folder, "two"))
    for name in ("two", "two-w"):
        shutil.rmtree(folder / name)
    return seconds


def beyond(name, folder, inputs, change, *options):
    """A shared machine's speed drifts. So the run is made three times, each after a `change` and
    with the baselines timed on both sides of it, and the middle ratio counts."""

    def baselines():
        floor, _ = measure(*BASELINE, "floor", folder / inputs, folder / "floor")
        shutil.rmtree(folder / "floor")
        return floor, two_stacks(folder)

    ratios, before = [], baselines()
    for _ in range(3):
        change()
        seconds, peak = measure(*run_of(folder, inputs), *options)
        after = baselines()
        floor, least = map(mean, zip(before, after, strict=True))
        about = f"{peak:,.0f} MiB; floor {floor:.1f} s, two stacks {least:.1f} s"
        show(f"  ({about})", seconds - least, "s", floor)
        ratios.append((seconds - least) / floor)
        before = after
    show(name, median(ratios), "× the floor")


def a_year(name, folder, inputs):
    afresh = partial(shutil.rmtree, folder / f"{inputs}-w", ignore_errors=True)
    beyond(f"A year, in {name}", folder, inputs, afresh)


def three_more_days(name, folder, inputs):
    """The year's last three files come one by one."""
    last = sorted((folder / inputs).glob("hours-*"))[-3:]
    held = [file.rename(folder / file.name) for file in last]
    measure(*run_of(folder, inputs), "--through", "latest")

    def deliver():
        shutil.move(held.pop(0), folder / inputs)

    beyond(f"One more day, after {name}", folder, inputs, deliver, "--through", "latest")


def hours(folder):
    def revise():
        survey = folder / "whole/survey.csv"
        survey.write_bytes(survey.read_bytes().replace(b"high_scr", b"scr", 1))

    fleet.write(folder / "whole", 4622)
    a_year("files by month", folder, "whole")
    show("An unchanged rerun, in all", measure(*run_of(folder, "whole"))[0], "s")
    beyond("One survey row revised", folder, "whole", revise)
    fleet.cut_into_days(folder / "whole/hours-12.csv", first="2023-12-29")
    three_more_days("files by month", folder, "whole")
    for name in ("whole", "whole-w"):
        shutil.rmtree(folder / name)
    fleet.write(folder / "stacks", 4622, by_stack=True)
    a_year("files by stack", folder, "stacks")


def daily(folder):
    fleet.write(folder / "days", 4622)
    for month in sorted((folder / "days").glob("hours-*")):
        fleet.cut_into_days(month)
    a_year("files by day", folder, "days")
    three_more_days("files by day", folder, "days")


def faults(folder):
    least = two_stacks(folder)
    for kind in ("hours", "survey"):
        fleet.write(folder / kind, 1000 if kind == "hours" else 2)
        if kind == "survey":
            fleet.survey(60_000).write_csv(folder / "survey/survey.csv")
        clean = measure(*run_of(folder, kind))[0] - least
        shutil.rmtree(folder / f"{kind}-w")
        {"hours": fleet.spoil_hours, "survey": fleet.spoil_survey}[kind](folder / kind)
        spoiled = measure(*run_of(folder, kind))[0] - least
        show(f"With faults in the {kind}, against none", spoiled, "s", clean)


def pandas(folder):
    fleet.write(folder / "whole", 4622)
    seconds, peak = measure(*run_of(folder, "whole"))
    theirs, their_peak = measure(*BASELINE, "pandas", folder / "whole", folder / "pandas")
    (release,) = (folder / "whole-w/releases").iterdir()
    ours = pl.read_parquet(release / "inventory_province.parquet")
    for pollutant, totals in json.loads((folder / "pandas/totals.json").read_text()).items():
        for province, tonnes in totals.items():
            emitted = ours.filter(pollutant=pollutant, province_code=province)["emitted"].item()
            assert abs(emitted / tonnes - 1) < 1e-9, (pollutant, province, emitted, tonnes)
    show("pandas, against the whole run", theirs, "s", seconds)
    show("pandas' peak memory", their_peak, "MiB", peak)


def census(folder):
    least, earlier = two_stacks(folder), None
    for rows in (200_000, 2_000_000):
        fleet.write(folder / str(rows), 2)
        fleet.survey(rows).write_csv(folder / f"{rows}/survey.csv")
        seconds, peak = measure(*run_of(folder, str(rows)))
        show(f"{rows:,} survey rows ({peak:,.0f} MiB)", seconds - least, "s", earlier)
        earlier = seconds - least


def start(folder):
    fleet.write(folder / "inputs", 2)
    imports = quickest(sys.executable, "-c", "import great_expectations, dagster")
    run = [*STACKLEDGER, "run", folder / "inputs", "-w", folder / "w"]
    small = quickest(*run, before=lambda: shutil.rmtree(folder / "w", ignore_errors=True))
    show("A small run, against importing GX and Dagster", small, "s", imports)
    show("The same, unchanged", quickest(*run), "s", imports)


def survey(folder):
    units = outside_data() / "cn-coal-fleet/survey.csv"
    if not units.exists():
        fleet.survey(3317).write_csv(units := folder / "fleet.csv")
    imports = quickest(sys.executable, "-c", "import polars, duckdb")
    seconds = quickest(*STACKLEDGER, "account", units, "--format", "csv")
    show("account, against importing Polars and DuckDB", seconds, "s", imports)
    earlier = None
    for rows in (100_000, 1_000_000):
        fleet.survey(rows).write_csv(folder / "survey.csv")
        seconds, peak = measure(*STACKLEDGER, "account", folder / "survey.csv", "--format", "csv")
        show(f"account on {rows:,} rows ({peak:,.0f} MiB)", seconds, "s", earlier)
        earlier = seconds


def files(folder):
    def run(name, written):
        (folder / name).mkdir()
        fleet.survey(2).write_csv(folder / name / "survey.csv")
        for file, content in written:
            (folder / name / file).write_bytes(content)
        return measure(*STACKLEDGER, "run", folder / name, "-w", folder / f"{name}-w")[0]

    nothing = run("nothing", [])
    year = [samples.START + timedelta(minutes=5 * step) for step in range(105_120)]
    codes = ("a21026", "a21002", "a34013", "a00000", "a19001", "a01011", "a01012", "a01013")
    fields = {f"{code}-{suffix}": 5.123 for code in codes for suffix in ("Min", "Avg", "Max")}
    log = b"".join(samples.packet(time, fields, 2051) for time in year[::2])
    show("HJ 212, beyond an empty run", 52_560 / (run("packets", [("a.log", log)]) - nothing), "/s")

    readings = (
        ("SO2", 20, "mg/Nm3"),
        ("NOx", 40, "mg/Nm3"),
        ("Dust", 4, "mg/Nm3"),
        ("Flow", 1e6, "Nm3/h"),
        ("O2", 6, "%"),
    )
    stamps = (f"{time:%Y%m%d%H%M%S}" for time in year)
    station = (
        (
            f"HN_A_1_{at}.txt",
            "".join(
                f"{name}\t{value}\t{unit}\t{at}\t00\n" for name, value, unit in readings
            ).encode(),
        )
        for at in stamps
    )
    show("A station's 105,120 files", run("station", station), "s", nothing)
    days = ([(t + timedelta(days=n), *rest) for t, *rest in samples.day()] for n in range(365))
    reports = (
        (f"{n}.xlsx", samples.xlsx_bytes(a=samples.daily_report(day))) for n, day in enumerate(days)
    )
    show("365 daily-report workbooks", run("reports", reports), "s", nothing)


if __name__ == "__main__":
    # As pip does when it installs, and has done for the libraries that are the baselines.
    compileall.compile_dir(Path(__file__).parents[2] / "pipelines", quiet=1)
    for part in (hours, daily, faults, pandas, census, start, survey, files):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
