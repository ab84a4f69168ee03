"""The same made-up survey in workbooks, archives and the statistics forms."""

import gzip
import io

import polars as pl
import xlwt

from samples import csv_bytes, xlsx_bytes, zipped
from stackledger.standards import reference
from support import coal, gas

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


def random_unit(draw, **keys):
    """Any mixture of values, edges and blanks that the reader accepts."""

    def number(high):
        return draw.choices([None, 0, high, draw.uniform(0, high)], [1, 1, 1, 12])[0]

    cells = {
        "fuel": draw.choice([None, *["coal"] * 9, *reference.table("common/fuels")["fuel"]]),
        "boiler": draw.choice(["pulverized", "cfb", "cfb", "stoker", "boiler", "turbine"]),
        "capacity_mw": number(draw.choice([12, 100, 1100])),
        "steam_tph": draw.choice([None, None, number(1000)]),
        "fuel_amount": number(3e6),
        "ash_pct": number(60),
        "sulfur_pct": number(12),
        "sulfur_mg_m3": number(200),
        "volatile_pct": number(60),
        "coal_rank": draw.choice([None, "bituminous", "anthracite", "lignite"]),
        "sncr": draw.choice([None, True, False]),
        "in_furnace_desulf": draw.choice([None, True, False]),
        "operating_hours": number(8760),
        "wastewater_bypass_hours": number(8760),
        "wastewater_reuse_pct": number(100),
    }
    for control in ("so2", "nox", "pm", "wastewater"):
        known = reference.table("power_4411/techniques").filter(control=control)["name"]
        cells[f"{control}_control"] = draw.choice([None, "无", "未知", *known, *known])
        if control != "wastewater":
            cells[f"{control}_control_hours"] = number(8760)
            cells[f"{control}_removal_pct"] = number(100)
    return coal(**cells, **keys)
