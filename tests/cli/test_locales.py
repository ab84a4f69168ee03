"""Paths and arguments beyond ASCII, where the locale is not UTF-8."""

import os
import shutil
import subprocess
import sys

import pytest

import stackledger
from stackledger import WarehouseError
from support import coal, command, write_inputs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only here does the locale matter")

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("locale") / "排放 清单"
    inputs = write_inputs(folder / "输入", survey=[coal(enterprise_id="甲厂")])
    result = command("run", inputs, "-w", folder / "仓库", **ASCII)
    assert result.returncode == 0, result.stderr
    return folder / "仓库"


def test_the_command_takes_chinese_paths_and_arguments(warehouse):
    query = (
        "SELECT round(emitted, 2) AS 吨 FROM emissions"
        " WHERE enterprise_id = '甲厂' AND pollutant = 'so2'"
    )
    result = command("sql", query, "-w", warehouse, "--format", "csv", **ASCII)
    assert (result.returncode, result.stdout) == (0, "吨\n136.32\n")


def test_a_program_is_told_how_to_start_python(warehouse):
    program = "import stackledger, sys; stackledger.connect(sys.argv[1])"
    result = subprocess.run(
        [sys.executable, "-c", program, warehouse],
        env=os.environ | ASCII,
        capture_output=True,
        check=False,
    )
    assert result.stderr.splitlines()[-1].endswith(b"start Python with PYTHONUTF8=1")


def test_a_path_in_gbk_is_refused_for_reading_and_for_writing(warehouse, tmp_path):
    moved = shutil.copytree(warehouse, tmp_path / os.fsdecode("清单".encode("gbk")))
    for release in (None, 1):
        with pytest.raises(WarehouseError, match="not UTF-8"):
            stackledger.explain("甲厂", warehouse=moved, release=release)
    with pytest.raises(WarehouseError, match="not UTF-8"):
        stackledger.run(warehouse.parent / "输入", warehouse=moved)


def test_a_path_with_a_question_mark_is_refused(warehouse, tmp_path):
    with pytest.raises(WarehouseError, match=r"has \? or"):
        stackledger.run(warehouse.parent / "输入", warehouse=tmp_path / "why?")
