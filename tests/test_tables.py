"""Surveys in workbooks, archives and the statistics forms give the clean file's estimates."""

import gzip
import io
import zipfile

import openpyxl
import polars as pl
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from pytest import approx

import stackledger
from samples import csv_bytes, daily_report, day, xlsx_bytes
from stackledger import InputError, InputWarning
from stackledger.ingest import entries
from stackledger.ingest.directory import Directory
from stackledger.ingest.discover import discover, recognise
from stackledger.ingest.hours import read_hours
from stackledger.ingest.source import Source
from stackledger.ingest.survey import read_survey
from stackledger.schema.tables import STACKS, SURVEY
from stackledger.settings import Settings
from support import account, built, coal, command, gas, one
from test_monitor_formats import FORMS, zipped

CODE = "91130100MA0A1B2C3D"
UNIT = {
    "enterprise_id": CODE,
    "unit_id": "001",
    "operating_hours": 5000,
    "sector": "2614",
    "source_type": "power",
}
FIRST = coal(
    **UNIT, coal_rank="bituminous", sulfur_pct=0.65, fuel_amount=2_022_000, so2_control_hours=4900
)
CLEAN = [
    FIRST,
    FIRST
    | {"fuel": "gangue", "coal_rank": None, "fuel_amount": 5000, "ash_pct": 60, "sulfur_pct": 2},
]
CLEAN.append(gas(**UNIT | {"unit_id": "2"}))
NAMES = list(dict.fromkeys(name for row in CLEAN for name in row))
ROWS = [[row.get(name) for name in NAMES] for row in CLEAN]


def fuel_headers(number):
    names = "类型 消耗量 消耗量单位 平均收到基含硫量 平均收到基含硫量单位"
    names += " 平均收到基灰分（%） 平均干燥无灰基挥发分（%）"
    return [f"燃料{number}{name}" for name in names.split()]


BOILERS = [
    [
        *[
            "统计年份",
            "统一社会信用代码",
            "组织机构代码",
            "填报单位详细名称",
            "行政区代码",
            "行政区名称",
            "行业类别代码",
            "序号",
        ],
        *[
            "电站锅炉/燃气轮机编号",
            "电站锅炉/燃气轮机类型",
            "电站锅炉燃烧方式",
            "对应机组装机容量（万千瓦）",
        ],
        *["电站锅炉/燃气轮机运行时间（小时）", "是否采用低氮燃烧技术", "排放口编号"],
        *fuel_headers("一"),
        *fuel_headers("二"),
        *[
            "排放口编号",
            "排放口地理坐标经度_度",
            "_分",
            "_秒",
            "排放口地理坐标纬度_度",
            "排放口地理坐标纬度_分",
            "排放口地理坐标纬度_秒",
        ],
        "二氧化硫排放量（吨）",
    ],
    [
        *(
            2023,
            CODE,
            "MA0A1B2C3",
            "某化工厂",
            130100,
            "石家庄市",
            "C2614",
            1,
            "001",
            "燃煤锅炉",
            "煤粉炉",
            60,
            5000,
            "是",
            "DA001",
        ),
        *("一般烟煤", 202.2, "万吨", 0.65, "%", 20, 30, "煤矸石", 5000, "吨", 2, "%", 60, 30),
        *("DA001", 114, 30, 36, 38, 3, 0, 500),
    ],
    [
        *(
            2023,
            "",
            CODE,
            "某化工厂",
            "",
            "河北省石家庄市",
            "2614",
            2,
            "",
            "燃气轮机",
            "室燃炉",
            10,
            5000,
            "否",
            "",
        ),
        *("天然气", 10_000, "万立方米", 20, "毫克/立方米", "-", "-", "", 0, "", "", "", "", ""),
        *("DA002", *[""] * 7),
    ],
]
TECHNIQUES = [FIRST[f"{name}_control"] for name in ("so2", "nox", "pm")]
WITH_CONTROLS = [
    [*BOILERS[0], "脱硫工艺1", "脱硫设施年运行时间（小时）", "脱硝工艺1", "除尘工艺1", "除尘工艺2"],
    [*BOILERS[1], TECHNIQUES[0], 4900, TECHNIQUES[1], "P05|板式", "湿法脱硫协同"],
    [*BOILERS[2], "/", "", "", "", ""],
]
CONTROLS = [
    ["统一社会信用代码", "对应的排放口代码", "处理工艺名称", "去除效率（%）", "运行时间"],
    *(
        [CODE, "DA001", name, 99, hours]
        for name, hours in zip(TECHNIQUES, (4900, "", ""), strict=True)
    ),
]


def with_header(name, header, scale=1):
    place = NAMES.index(name)
    rows = [[*row[:place], row[place] and row[place] / scale, *row[place + 1 :]] for row in ROWS]
    return [[header if each == name else each for each in NAMES], *rows]


def parquet():
    data = io.BytesIO()
    pl.DataFrame(ROWS, NAMES, orient="row").write_parquet(data)
    return data.getvalue()


def xls():
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a")
    for number, row in enumerate([NAMES, *ROWS]):
        for place, cell in enumerate(row):
            sheet.write(number, place, cell)
    book.save(data)
    return data.getvalue()


def as_shown():
    rows = [
        [
            int(cell) if name == "unit_id" and cell == "001" else cell
            for name, cell in zip(NAMES, row, strict=True)
        ]
        for row in with_header("sulfur_pct", "sulfur_pct", 100)
    ]
    return xlsx_bytes({NAMES.index("sulfur_pct"): "0.00%", NAMES.index("unit_id"): "000"}, a=rows)


FOOTERS = [["合计", *[""] * (len(NAMES) - 2), 9], [], ["填表人：张三"]]
GROUPS = ["基本信息", *[""] * 6, "燃料", *[""] * (len(NAMES) - 8)]
RESAVINGS = {
    "plain.xlsx": lambda: xlsx_bytes(a=[NAMES, *ROWS]),
    "titled.xlsx": lambda: xlsx_bytes(
        a=[[], ["", "2023年调查表"], *(["", *row] for row in (GROUPS, NAMES, *ROWS, *FOOTERS))]
    ),
    "sheets.xlsx": lambda: xlsx_bytes(a=[NAMES, ROWS[0]], empty=[], b=[NAMES, *ROWS[1:]]),
    "as-shown.xlsx": as_shown,
    "old.xls": xls,
    "text.xls": lambda: csv_bytes([NAMES, *ROWS], "gbk", delimiter="\t"),
    "no-mark.txt": lambda: csv_bytes([NAMES, *ROWS], "utf-16-le"),
    "joined.csv": lambda: csv_bytes([NAMES, ROWS[0], NAMES, *ROWS[1:], *FOOTERS]),
    "plain.parquet": parquet,
    "gbk.csv.gz": lambda: gzip.compress(csv_bytes([NAMES, *ROWS], "gbk")),
    "two.zip": lambda: zipped(
        {
            "a.csv": csv_bytes([NAMES, ROWS[0]]),
            "b.csv": csv_bytes([NAMES, *ROWS[1:]]),
            "__MACOSX/._a.csv": "x",
        }
    ),
    "units.csv": lambda: csv_bytes(with_header("fuel_amount", "燃料消耗量（万吨/万立方米）", 1e4)),
    "unit-row.csv": lambda: csv_bytes(
        [
            NAMES,
            ["万千瓦" if name == "capacity_mw" else "" for name in NAMES],
            *with_header("capacity_mw", "", 10)[1:],
        ]
    ),
    "unit-note.csv": lambda: csv_bytes(
        [["单位：万吨、万立方米"], *with_header("fuel_amount", "燃料消耗量", 1e4)]
    ),
    "boilers.csv": lambda: csv_bytes(WITH_CONTROLS, "gbk"),
    "boilers-and-controls.xlsx": lambda: xlsx_bytes(锅炉=BOILERS, 治理设施=CONTROLS),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return account(tmp_path_factory.mktemp("clean"), *CLEAN)


@pytest.mark.filterwarnings("error::stackledger.InputWarning")
@pytest.mark.parametrize("name", RESAVINGS)
def test_every_form_gives_the_clean_files_estimates(tmp_path, clean, name):
    (tmp_path / name).write_bytes(RESAVINGS[name]())
    estimates = stackledger.account(tmp_path / name)
    if name == "boilers-and-controls.xlsx":
        # Only this form has the plant's own efficiencies, which are noted as unused.
        assert estimates["flags"].str.contains("handbook_efficiency").any()
        estimates, clean = (each.drop("note", "flags") for each in (estimates, clean))
    assert_frame_equal(estimates, clean, check_exact=True)


def test_the_boiler_table_through_a_run(tmp_path):
    (tmp_path / "基102.csv").write_bytes(csv_bytes([*BOILERS, BOILERS[1]], "gbk"))
    unclaimed = [CODE, "DA009", "袋式除尘", 99, ""]
    (tmp_path / "治理设施.csv").write_bytes(csv_bytes([*CONTROLS, unclaimed], "gbk"))
    draft = built(tmp_path)
    unit = one(draft.read("units"), unit_id="001")
    assert (unit["longitude"], unit["latitude"]) == approx((114.51, 38.05))
    reported = one(draft.read("reconciliation"), basis="reported")
    ours = one(draft.read("emissions"), unit_id="001", pollutant="so2")["emitted"]
    assert (reported["basis_t"], reported["estimate_t"]) == (500, ours)
    counts = draft.read("files")["rows_read", "rows_used", "rows_repeated", "rows_passed_over"]
    assert counts.rows() == [(3, 2, 1, 0), (3, 3, 0, 1)]


def read(tmp_path, name, content, **options):
    (tmp_path / name).write_bytes(content)
    return read_survey(recognise(tmp_path / name, name, Settings(**options)), Settings(**options))


def boilers_with(tmp_path, **cells):
    row = [cells.get(name, cell) for name, cell in zip(*BOILERS[:2], strict=True)]
    return read(tmp_path, "b.csv", csv_bytes([BOILERS[0], row]))


def test_a_bad_row_that_begins_like_a_footer_is_still_rejected(tmp_path):
    rows = [
        ["unit_id", "enterprise_id", "year", "region_code", "sector"],
        ["#1", "Max", 23, 13, 4411],
    ]
    assert one(read(tmp_path, "s.csv", csv_bytes(rows)).rejects)["column"] == "year"


def test_a_cell_merged_downwards_is_each_rows_unless_it_is_an_amount(tmp_path):
    book = openpyxl.Workbook()
    rows = [coal(unit_id=number) for number in "123"]
    for row in (list(rows[0]), *(list(row.values()) for row in rows)):
        book.active.append(row)
    for name, first, last in (("so2_control", 2, 3), ("fuel_amount", 3, 4)):
        column = list(rows[0]).index(name) + 1
        book.active.merge_cells(
            start_row=first, end_row=last, start_column=column, end_column=column
        )
    book.save(data := io.BytesIO())
    survey = read(tmp_path, "merged.xlsx", data.getvalue())
    assert survey.rows["so2_control"].to_list() == [rows[0]["so2_control"]] * 2
    assert (one(survey.rejects)["row"], one(survey.rejects)["column"]) == (4, "fuel_amount")


@pytest.mark.filterwarnings("ignore::stackledger.InputWarning")
def test_a_control_of_no_known_pollutant_does_not_leave_its_unit_untreated(tmp_path):
    (tmp_path / "controls.csv").write_bytes(csv_bytes([CONTROLS[0][1:4], ["DA001", "其他", 90]]))
    so2 = one(account(tmp_path, coal(so2_control=None, stack_id="DA001")), pollutant="so2")
    assert so2["match"] == "gap"


def test_a_bad_second_fuel_rejects_its_row_once_and_leaves_both_as_gaps(tmp_path):
    survey = boilers_with(tmp_path, 燃料二消耗量="很多")
    assert (survey.rows.height, survey.refused.height, survey.tally.read.total()) == (0, 2, 1)
    assert one(survey.rejects)["value"] == "很多"


def test_two_coals_in_one_row_are_their_blend(tmp_path):
    row = one(boilers_with(tmp_path, 燃料二类型="煤泥", 燃料二消耗量=2_022_000).rows)
    assert (row["fuel_amount"], row["sulfur_pct"], row["so2_reported_t"]) == approx(
        (4_044_000, 1.325, 500)
    )


def test_a_credit_code_that_a_workbook_holds_as_a_number_is_refused(tmp_path):
    code = "913456789012345678"
    rows = [
        [as_given if cell == CODE else cell for cell in row]
        for row, as_given in zip(ROWS[1:], (int(code), code), strict=True)
    ]
    survey = read(tmp_path, "codes.xlsx", xlsx_bytes(a=[NAMES, *rows]))
    assert one(survey.rows)["enterprise_id"] == code
    assert "lost digits" in one(survey.rejects)["reason"]


def test_users_own_headers_and_code_page(tmp_path):
    rows = with_header("fuel_amount", "Nhiên liêu", 1000)[:2]
    rows[1] = [cell if str(cell).isascii() else "" for cell in rows[1]]
    options = {"columns": {"nhiên liêu": "fuel_amount (kt)", "ash_pct": ""}, "encoding": "cp1258"}
    row = one(read(tmp_path, "own.csv", csv_bytes(rows, "cp1258"), **options).rows)
    assert (row["fuel_amount"], row["ash_pct"]) == (2_022_000, None)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (with_header("sulfur_pct", "sulfur_pct", 100), "sulfur_pct looks like fractions"),
        (with_header("capacity_mw", "装机容量（马力）"), "columns ignored: 装机容量（马力）"),
        (with_header("fuel_amount", "燃料消耗量（吨标准煤）"), "columns ignored: 燃料消耗量"),
        (with_header("fuel_amount", "燃料消耗量（万吨）", 1e4), "natural_gas is measured in m3"),
    ],
)
def test_what_is_unclear_is_named(tmp_path, rows, message):
    (tmp_path / "survey.csv").write_bytes(csv_bytes(rows))
    with pytest.warns(InputWarning) as caught:
        stackledger.account(tmp_path / "survey.csv")
    assert any(message in str(each.message) for each in caught)


def far_cell():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "near")
        sheet.write(1_000_000, 16_000, "far")
    return data.getvalue()


def locked():
    data = bytearray(zipped({"a.csv": "a"}))
    data[data.index(b"PK\x01\x02") + 8] |= 1
    return bytes(data)


UNUSABLE = {
    "empty.xlsx": (lambda: b"", "the file is empty"),
    "blank.xlsx": (lambda: xlsx_bytes(a=[]), "the workbook is empty"),
    "cut.xlsx": (lambda: RESAVINGS["plain.xlsx"]()[:2000], "damaged or cut short"),
    "password.xlsx": (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "locked with a password"),
    "page.xls": (lambda: b"<html><table></table></html>", "a web page"),
    "far.xlsx": (far_cell, "2,000 columns"),
    "cut.zip": (lambda: RESAVINGS["two.zip"]()[:200], "damaged or cut short"),
    "locked.zip": (locked, "locked with a password"),
    "cut.csv.gz": (lambda: RESAVINGS["gbk.csv.gz"]()[:-20], "damaged or cut short"),
    "cut.parquet": (lambda: parquet()[:-20], "damaged or cut short"),
    "wide.csv": (lambda: b"a," * 3000 + b"\n", "over 2,000 columns"),
    "one-line.csv": (lambda: b"a" * 2**21, "line of over 1 MB"),
    "long-line.csv": (
        lambda: csv_bytes([NAMES, *ROWS]) + b"a" * 2**21 + b"\n",
        "line of over 1 MB",
    ),
}


@pytest.mark.parametrize("name", UNUSABLE)
def test_an_unusable_file_gets_one_message(tmp_path, name):
    content, message = UNUSABLE[name]
    (tmp_path / name).write_bytes(content())
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        stackledger.account(tmp_path / name)


@pytest.mark.parametrize("name", ["a.zip", "a.csv.gz"])
def test_an_archive_that_unpacks_beyond_reason_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr(entries, "_ANY_RATIO_UP_TO", 2**20)
    content = csv_bytes([NAMES]) + b"\n" * 2**22
    (tmp_path / name).write_bytes(
        zipped({"a.csv": content}) if name == "a.zip" else gzip.compress(content)
    )
    with pytest.raises(InputError, match="over 300 times its size"):
        stackledger.account(tmp_path / name)


def test_a_file_that_is_locked_gets_a_message(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    (tmp_path / "open.xlsx").touch()
    monkeypatch.setattr(type(tmp_path), "open", refuse)
    with pytest.raises(InputError, match=r"open\.xlsx: cannot be read: it is locked"):
        discover(tmp_path, Settings())


def one_station_file():
    with zipfile.ZipFile(io.BytesIO(FORMS["vietnam.zip"]("E"))) as archive:
        return archive.read(archive.namelist()[0]) * 4


SOUND = {name: write() for name, write in RESAVINGS.items()}
SOUND |= {
    name: FORMS[name]("E")
    for name in FORMS
    if name.endswith(("csv", "xlsx")) and "minute" not in name
}
SOUND |= {"A_B_C_20230101000000.txt": one_station_file(), "day.csv": csv_bytes(daily_report(day()))}


@settings(max_examples=200)
@given(st.sampled_from(sorted(SOUND)), st.data())
def test_a_damaged_file_gives_rows_or_a_message_and_never_a_traceback(tmp_path_factory, name, data):
    content = SOUND[name]
    for _ in range(data.draw(st.integers(1, 4))):
        place = data.draw(st.integers(0, len(content)))
        inserted = data.draw(
            st.sampled_from([b"", b",", b'"', b"\n", b"\t", b"\0", b"\xff", b"9" * 30, b"(", b"-"])
        )
        content = (
            content[:place]
            + inserted
            + content[place + data.draw(st.sampled_from([0, 1, 9, 9999])) :]
        )
    path = tmp_path_factory.mktemp("damaged") / name
    path.write_bytes(content)
    try:
        sources = [each for each in recognise(path, name, Settings()) if isinstance(each, Source)]
        survey = read_survey([each for each in sources if each.layout.kind == "survey"], Settings())
        directory = Directory.of(SURVEY.empty(), STACKS.empty())
        hourly = [each for each in sources if each.layout.kind == "hours"]
        batches = [batch for each in hourly for batch in read_hours([each], Settings(), directory)]
    except InputError as error:
        assert name in str(error)
    else:
        used = survey.rows.unique(["file", "row"]).height
        assert (
            survey.tally.read.total()
            == used + survey.rejects.height + survey.tally.repeated.total()
        )
        for batch in batches:
            good = batch.rows.filter(~batch.refused)
            assert good.height + batch.rejects().height == batch.rows.height
            assert good["enterprise_id", "stack_id", "time"].null_count().row(0) == (0, 0, 0)


def test_a_filled_in_template_runs_and_the_summary_says_how_it_was_read(tmp_path):
    folder = tmp_path / "inputs"
    assert command("template", folder).returncode == 0
    assert "already has survey.xlsx" in command("template", folder).stderr
    blank = discover(folder, Settings())
    assert all(isinstance(each, Source) and not each.layout.ignored_columns for each in blank)
    assert {each.layout.kind for each in blank} >= {
        "survey",
        "hours",
        "stacks",
        "manual_tests",
        "overrides",
    }

    book = openpyxl.load_workbook(folder / "survey.xlsx")
    rows = {
        "power 火电": coal(fuel="煤炭", fuel_amount=100, fuel_unit="1e4t"),
        "balance 物料衡算": coal(unit_id="2", fuel_amount=1000),
    }
    for name, row in rows.items():
        assert book[name].data_validations.count > 10
        book[name].append([row.get(cell.value) for cell in book[name][2]])
    book.save(folder / "survey.xlsx")
    result = command("run", folder, "-w", tmp_path / "w")
    assert (
        "survey.xlsx#power 火电: survey (workbook, header in rows 1-2); 1 used, 0 rejected"
        in result.stdout
    )
    assert "156.320" in result.stdout
