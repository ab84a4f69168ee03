"""All that a signer reads is in Chinese too, and says the same."""

import re
from collections import Counter

import polars as pl
import pytest

import english
import stackledger
from stackledger.analysis.explain import explain
from stackledger.publish import chinese
from stackledger.publish.words import words
from stackledger.publish.working import figures
from stackledger.quality.suites import suites
from stackledger.schema.other_columns import TABLES
from stackledger.standards import reference
from stackledger.warehouse.layout import Warehouse
from support import read

CHECKS = [check for suite in suites().values() for check in suite.checks]
HAN = "[\u4e00-\u9fff]"
# A word on its own, and so no identifier, file name or unit of measure.
WORD = re.compile(r"(?<![\w./:+-])[A-Za-z][a-z']+(?![\w./+-])")
SYMBOLS = {"kg", "mg", "kt", "lb", "ppm", "mol"}
# Spellings, keys and frames, which look like sentences.
NOT_SENTENCES = {
    "help 说明",
    "file row",
    "mass a day",
    "mass a year",
    "{} is from ",
    "note: {} hours {}",
}


def fields(template):
    return re.findall(r"\{(\w*)\}", template)


def words_in(text):
    return set(WORD.findall(text)) - SYMBOLS


def is_translated(text, templates):
    """Whole, as arithmetic, or as a part of a template."""
    filled = text.replace("{}", "1")
    ways = (filled, f"1{filled}", f"emitted = {filled}")
    if any(not words_in(chinese.sentence(each)) for each in ways):
        return True
    part = ".*".join(map(re.escape, text.strip("{} ,:()%").split("{}")))
    if re.search(rf"(?<!\w){part}(?!\w)", templates):
        return True
    pieces = re.split("; |, ", text)
    return len(pieces) > 1 and all(is_translated(each, templates) for each in pieces)


def test_every_english_sentence_in_the_source_has_its_chinese():
    templates = "\n".join(reference.table("names/sentences")["en"])
    templates = re.sub(r"\{\w*\}", "1", templates)
    found = english.sentences()
    assert ("balance.py", "2 × {} m3 × {} mg/m3 ÷ 1e9") in found and len(found) > 300
    missing = [
        f"{name}: {text}"
        for name, text in found
        if text not in NOT_SENTENCES
        and not is_translated(text, templates)
        and not is_translated(re.sub(r"\d+(\.\d+)*", "{}", text), templates)
    ]
    assert not missing, "Add to coefficients/names/sentences.csv:\n" + "\n".join(missing)
    assert not is_translated("the {} of this unit is a new sentence", templates)


def test_every_check_has_its_chinese_with_the_same_fields():
    worded = (
        reference.table("names/checks").drop_nulls().rows_by_key("name", named=True, unique=True)
    )
    assert set(worded) == {check.name for check in CHECKS}
    for check in CHECKS:
        own = worded[check.name]
        assert re.search(HAN, own["description_zh"]) and re.search(HAN, own["finding_zh"])
        assert sorted(fields(own["example_zh"])) == sorted(fields(check.example)), check.name
    titled = set(reference.table("names/words")["key"])
    assert {check.name for check in CHECKS if not check.blocking} <= titled


def test_every_kind_of_input_and_method_has_its_chinese():
    assert {*TABLES, *figures.METHODS} <= set(chinese.terms())
    assert set(figures.METHODS) <= set(reference.table("names/words")["key"])


def test_no_translation_is_blank_or_loses_a_value():
    for name in ("words", "sentences", "terms", "phrases"):
        rows = reference.table(f"names/{name}")
        assert rows[:, 0].is_unique().all() and rows.drop_nulls().height == rows.height
    for key, en, zh in reference.table("names/words").rows():
        assert set(fields(en)) - {"same_day"} == set(fields(zh)), key
    for en, zh in reference.table("names/sentences").rows():
        assert sorted(map(int, fields(zh))) == list(range(1, len(fields(en)) + 1)), en


def test_every_template_is_the_one_that_its_own_sentence_fits():
    for en, zh in reference.table("names/sentences").rows():
        values = iter(range(701, 720))
        sentence = re.sub(r"\{\w*\}", lambda _, values=values: str(next(values)), en)
        expected = zh.format("", *range(701, 720))
        found = chinese.sentence(f"coal: {sentence}").replace(" ", "")
        assert found == f"煤炭：{expected}".replace(" ", ""), en


@pytest.mark.parametrize(
    ("sentence", "expected"),
    [
        ("coal: sulfur_pct is blank", "煤炭：未填写收到基硫分（sulfur_pct）"),
        (
            "dust is a gap: coal: ash_pct is blank | diesel: fuel_amount is blank",
            "颗粒物结果缺失：煤炭：未填写收到基灰分（ash_pct）；柴油：未填写燃料消耗量（fuel_amount）",
        ),
        (
            "24 of 8760 running hours are unfilled (no monitor of this on stack A, B),"
            " and there is no other method",
            "8760 个运行小时中有 24 个无法补遗（排放口 A, B 未监测此污染物），且没有其他核算方法",
        ),
        (
            "40 valid hours of stack coal, 25% share (estimate)",
            "排放口 coal 的 40 个有效小时，分摊 25%（按核算值）",
        ),
        ("no factor is named 'fuel is blank {1}'", "没有名为“fuel is blank {1}”的排放因子"),
        (
            "Something nobody foresaw, truly; capped at the dust",
            "Something nobody foresaw, truly；以颗粒物为上限",
        ),
    ],
)
def test_clauses_are_translated_and_the_users_text_is_kept(sentence, expected):
    assert chinese.sentence(sentence) == expected


def test_a_finding_names_its_cases_and_counts_the_rest():
    check = {
        "name": "no_repeated_rows",
        "detail": "Files with repeated rows, which count once: a; b.csv: 3 rows; and 1,200 more",
        "cases": "a; b.csv: 3 rows",
    }
    assert chinese.detail(check) == "有重复记录的文件（只计一次）：a; b.csv：3 行；另有 1,200 项"


def test_nothing_in_the_demo_stays_in_english_and_no_number_changes(demo):
    release = Warehouse(demo).current()
    pairs = [
        (check["detail"], chinese.detail(check))
        for check in read(demo, "checks").filter(~pl.col("passed")).to_dicts()
    ]
    for table, column in (
        ("gaps", "reason"),
        ("emissions", "note"),
        ("compliance", "note"),
        ("rejects", "reason"),
    ):
        pairs += [
            (each, chinese.sentence(each))
            for each in read(demo, table)[column].drop_nulls().unique()
        ]
    units = read(demo, "units")
    for enterprise in units.group_by("source_type").head(4)["enterprise_id"].unique():
        texts = (explain(release, enterprise, None, [], None, each) for each in ("en", "zh"))
        pairs += list(zip(*(text.splitlines()[2:] for text in texts), strict=True))
    assert len(pairs) > 1500
    own = {*filter(str.isalpha, units["unit_id"]), *read(demo, "noise")["equipment"]}
    as_typed = "|".join([r"`.*?`|--\S+|（[a-z]+）|rejects|errata|link|accept|exclude", *own])
    for en, zh in pairs:
        assert not words_in(re.sub(as_typed, "", zh)), (
            en,
            zh,
        )
        numbers = [
            Counter(re.findall(r"(?<![\w.])\d+(?:[.,]\d+)+", text, re.ASCII)) for text in (en, zh)
        ]
        assert numbers[0] <= numbers[1], (en, zh)


def test_the_chinese_workbook_has_no_english_sentence_and_its_cover_has_the_totals(demo, tmp_path):
    stackledger.export(tmp_path / "out.xlsx", demo, language="zh")
    sheets = pl.read_excel(
        tmp_path / "out.xlsx", sheet_id=0, has_header=False, infer_schema_length=0
    )
    cover = {row[0]: row[1:] for row in sheets["说明"].rows()}
    so2 = read(demo, "inventory_province").filter(pollutant="so2")
    covered = read(demo, "coverage").filter(pollutant="so2")
    assert [float(cover["二氧化硫"][place]) for place in (0, 1, 3, 4)] == pytest.approx(
        [
            so2["emitted"].sum(),
            so2["doubt_t"].sum(),
            *covered["unit_count", "units_with_figures"].sum().row(0),
        ]
    )
    assert "唐山市" in sheets["分地市"][:, 4] and "丰润区" in sheets["分区县"][:, 6]
    assert sheets["核算覆盖"].height == read(demo, "coverage").height + 1
    for name in ("说明", "机组结果", "数据缺口", "质量检查", "噪声"):
        for text in pl.concat(sheets[name].get_columns()).drop_nulls().unique():
            words = re.sub("`.*?`|Made-up [a-z ]+|Combustion fan", "", text)
            assert not re.search("[a-z]{2,} [a-z]{2,} [a-z]{2,}", words), (name, text)


@pytest.mark.parametrize("language", ["en", "zh"])
def test_every_kind_of_doubt_has_a_name(language):
    kinds = set(reference.table("doubts/words")["kind"])
    assert {f"kind.{kind}" for kind in kinds} - set(words(language)) == set()
