"""The run's summary is in the locale's language, or in the one that is asked for."""

import locale
import re
import shutil

import pytest
from typer.testing import CliRunner

import stackledger
from stackledger.cli import app, run_summary
from stackledger.cli.options import language_of_locale
from stackledger.publish.words import Wording
from support import PLACE, coal, command_here, process, publish, read, sample

VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")


@pytest.mark.parametrize(
    ("variables", "system", "expected"),
    [
        ({"LANG": "zh_CN.GB18030"}, None, "zh"),
        ({"LANG": "zh_CN.UTF-8", "LC_ALL": "C"}, None, "en"),
        ({"LANG": "en_US.UTF-8", "LANGUAGE": "zh_TW:en"}, None, "zh"),
        ({"LANG": "vi_VN"}, None, "en"),
        ({}, "Chinese (Simplified)_China", "zh"),
        ({}, None, "en"),
    ],
)
def test_the_locale_names_the_language(monkeypatch, variables, system, expected):
    for name in VARIABLES:
        monkeypatch.setenv(name, variables.get(name, ""))
    monkeypatch.setattr(locale, "getlocale", lambda: (system, None))
    assert language_of_locale() == expected


def test_both_summaries_give_the_same_numbers(demo, monkeypatch, tmp_path):
    copy = shutil.copytree(demo, tmp_path / "w", ignore=shutil.ignore_patterns("cache"))
    result = stackledger.run(demo.parent / "inputs", copy)
    monkeypatch.setattr(stackledger, "run", lambda *_, **__: result)
    monkeypatch.setenv("LANGUAGE", "zh_CN")
    zh, en = command_here("run", "inputs"), command_here("run", "inputs", "--language", "en")
    so2 = read(demo, "inventory_province").filter(pollutant="so2")["emitted"].sum()
    assert re.search(f"二氧化硫 +{so2:,.3f}", zh.stdout) and re.search(
        f"SO2 +{so2:,.3f}", en.stdout
    )
    assert "警告：捕集率偏低的监测点位：" in zh.stderr
    assert len(zh.stdout.splitlines()) == len(en.stdout.splitlines()) < 50
    for english, chinese in zip(en.output.splitlines(), zh.output.splitlines(), strict=True):
        assert not english or re.search("[\u4e00-\u9fff]", chinese), english
        assert set(re.findall(r"\d+\.\d+", english)) <= set(re.findall(r"\d+\.\d+", chinese))


def test_a_blocking_check_says_why_in_chinese(tmp_path):
    (tmp_path / "survey.csv").write_text(
        "year,enterprise_id,unit_id,region_code,sector,fuel,fuel_amount\n"
        "2023,E,1,13,4411,coal,1\n2023,E,2,13,4411,coal,lots\n"
    )
    arguments = ["run", str(tmp_path), "-w", str(tmp_path / "w"), "--language", "zh"]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 1
    assert "错误：阻断性检查未通过，未发布任何结果。" in result.stderr
    assert "第 3 行，燃料消耗量（fuel_amount）“lots”：不是数字" in result.stderr
    assert "全部检查结果和被拒收的记录见" in result.stderr


def test_the_summary_says_what_has_no_figure_and_what_was_passed_over(tmp_path, capsys):
    survey = [
        coal(),
        coal(unit_id="2", fuel="生物质"),
        process(enterprise_id="F", sector="3140", product="硅锰合金"),
        PLACE | {"enterprise_id": "G", "sector": "1713"},
    ]
    tests = [sample("总氮", 5, 100), sample("nox", 50, 1e6, hours=100)]
    release = publish(tmp_path / "in", tmp_path / "w", survey=survey, tests=tests)
    files = read(tmp_path / "w", "files")
    run_summary.list_coverage(release, [2023], files, Wording("en"))
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[3:] == [
        "1713 Textiles 0/1 0/1 0/1",
        "3140 Iron and steel 0/1 0/1 0/1",
        "4411 Thermal power 1/2 2/2 1/2",
        "No method covers 1713 Textiles (1), 硅锰合金 in 3140 Iron and steel (1),"
        " biomass in 4411 Thermal power (1).",
        "Parameters that were passed over: 总氮.",
    ]
