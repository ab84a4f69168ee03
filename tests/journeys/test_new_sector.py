"""A sector is one module and its tables. This adds a made-up one to a copy of the project."""

import json
import shutil
from pathlib import Path

from pytest import approx

from support import PLACE, command, hours, then_stopped, write_inputs

ROOT = Path(__file__).parents[2]
MODULE = """
import polars as pl

from stackledger.sectors.figures import blank, conclude


def estimate(rows, tables, options):
    tonnes = pl.col("lime_t") * pl.col("c0") / 1000
    figures = rows.lazy().join(tables("lime/factors").lazy(), how="cross")
    figures = figures.with_columns(
        method=pl.lit("coefficient"), activity="lime_t", generated=tonnes, emitted=tonnes
    )
    return conclude(figures, [blank("lime_t")])
"""
LINES = {
    "pipelines/stackledger/sectors/lime.py": MODULE,
    "coefficients/lime/factors.csv": "coefficient_id,pollutant,c0,unit\nlime.so2,so2,2,kg/t\n",
    "coefficients/lime/columns.csv": "name,kind,meaning,unit,minimum\nlime_t,number,Lime,t,0\n",
    "coefficients/common/source_types.csv": "lime,3012,kiln,,石灰,lime_t\n",
    "coefficients/names/published.csv": "lime_factors,a factor for lime,Made up\n",
}


def test_a_new_sector_reaches_the_inventory_with_no_other_code(tmp_path):
    for folder in ("pipelines", "coefficients", "sql", "expectations"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "coefficients/lime").mkdir()
    for name, text in LINES.items():
        with (tmp_path / name).open("a", encoding="utf-8") as stream:
            stream.write(text)

    def run(*arguments):
        result = command(*arguments, PYTHONPATH=str(tmp_path / "pipelines"))
        assert result.returncode == 0, result.stderr
        return result.stdout

    kilns = [
        PLACE | {"sector": "3012", "unit_id": name, "stack_id": name, "lime_t": tonnes}
        for name, tonnes in (("A", 1000), ("B", 5000), ("C", None))
    ]
    inputs = write_inputs(tmp_path / "in", survey=kilns, hours=hours(then_stopped([3000])))
    run("run", inputs, "-w", tmp_path / "w")
    (total,) = json.loads(
        run("sql", "FROM inventory_sector", "--format=json", "-w", tmp_path / "w")
    )
    assert (total["emitted"], total["gap_count"]) == (approx(3 + 10), 1)
    assert "lime.so2 (Made up)" in run("explain", "E", "-w", tmp_path / "w")
    run("template", tmp_path / "blank")
