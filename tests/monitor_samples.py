"""The same made-up day of one stack, in every form of monitor file."""

import gzip
import io

import polars as pl
from polars import col

from samples import COMPANY, START, csv_bytes, daily_report, day, packet, within, xlsx_bytes, zipped

DAY = day()
TONNES = sum(so2 * flow * 3600e-9 for _, so2, flow, mark in DAY if mark == "N")
CHINESE = {"N": "正常", "C": "校准", "F": "停运"}
PLAIN = ["enterprise_id", "stack_id", "time", "so2_mg_m3", "flow_nm3_h", "flag"]


def plain(name, time=str):
    return [PLAIN, *([name, "A", time(t), so2, 3600 * flow, mark] for t, so2, flow, mark in DAY)]


def parquet(name):
    data = io.BytesIO()
    rows = pl.DataFrame(plain(name, lambda time: time)[1:], PLAIN, orient="row")
    in_utc = col("time").dt.replace_time_zone("Asia/Shanghai").dt.convert_time_zone("UTC")
    rows.with_columns(in_utc).write_parquet(data)
    return data.getvalue()


def wide(name):
    header = [
        "企业名称",
        "监控点名称",
        "监测时间",
        "二氧化硫实测浓度（mg/m3）",
        "数据状态",
        "二氧化硫折算浓度",
        "数据状态",
        "烟气流量(m3/s)",
        "数据状态",
        "工况",
    ]
    rows = (
        [
            f"{COMPANY}{name}".replace("（", "("),
            "A",
            f"{t:%Y年%m月%d日 %H时}",
            so2,
            "C" if mark == "C" else "N",
            99,
            "N",
            flow,
            "正常(N)",
            CHINESE["F" if mark == "F" else "N"],
        ]
        for t, so2, flow, mark in DAY
    )
    return csv_bytes([["小时数据导出"], header, *rows, ["合计", "", "", 1]], "gbk")


def long(name):
    rows = (
        [name, "A", t, *reading, CHINESE[mark]]
        for t, so2, flow, mark in DAY
        for reading in (("二氧化硫", so2, "mg/m3"), ("烟气流量", flow, "m3/s"), ("汞", 1, "ug/m3"))
    )
    return csv_bytes(
        [["企业编号", "排放口编号", "时间点", "监测项目", "监测值", "单位", "数据状态"], *rows]
    )


def other_columns(name, header, cells):
    rows = ([name, "A", t, mark, *cells(so2, flow)] for t, so2, flow, mark in DAY)
    return csv_bytes([["enterprise_id", "stack_id", "time", "flag", *header], *rows])


def minutes(name, header, cells):
    rows = (
        [name, "A", at, mark, *cells(so2, flow)]
        for t, so2, flow, mark in DAY
        for at in within(t, 5)
    )
    return csv_bytes([["enterprise_id", "stack_id", "time", "flag", *header], *rows])


def campd(name):
    header = [
        "State",
        "Facility ID",
        "Unit ID",
        "Date",
        "Hour",
        "Operating Time",
        "SO2 Mass (lbs)",
        "SO2 Rate (lbs/mmBtu)",
    ]
    rows = (
        [
            "TN",
            name,
            "A",
            f"{t:%Y-%m-%d}",
            t.hour,
            0 if mark == "F" else 0.5,
            so2 * flow * 3600e-6 / 0.45359237 if mark == "N" else "",
            1,
        ]
        for t, so2, flow, mark in DAY
    )
    return csv_bytes([header, *rows], quoting=1)


def log(name, fields, times=lambda time: [time], **options):
    return b"".join(
        b"[2023-01-02 00:00:00]\0\0"
        + packet(at, fields(so2, 0 if mark == "F" else flow, mark), monitor=f"MN-{name}", **options)
        for t, so2, flow, mark in DAY
        for at in times(t)
    )


def of_2017(so2, flow, mark, suffix="Avg"):
    return {
        f"a21026-{suffix}": so2,
        f"a21026-Zs{suffix}": 99,
        "a21026-Flag": mark,
        f"a00000-{suffix}": flow,
        "a24088-Avg": 1,
    }


def station(name):
    status = {"N": "00", "C": "01", "F": "F"}
    return {
        f"MN-{name}_{at:%Y%m%d%H%M%S}.txt": "".join(
            f"{parameter}\t{value}\t{unit}\t{at:%Y%m%d%H%M%S}\t{status[mark]}\r\n"
            for parameter, value, unit in (
                ("SO2", so2, "mg/Nm3"),
                ("Flow", 3600 * flow, "Nm3/h"),
                ("Temp", 90, "oC"),
            )
        ).encode()
        for t, so2, flow, mark in DAY
        for at in within(t, 5)
    }


def serial(time):
    return f"{44927 + time.hour / 24:.5f}".rstrip("0").rstrip(".")


def duct(so2, flow):
    """At 91 °C, 10% water and −1,013.25 Pa, a m³ is 0.75 × 0.9 × 0.99 of a standard one."""
    return [so2, flow / (20 * 0.75 * 0.9 * 0.99), 91, 10, -1013.25]


FORMS = {
    "plain.csv": lambda name: csv_bytes(plain(name)),
    "gzip.csv.gz": lambda name: gzip.compress(csv_bytes(plain(name), "utf-16", delimiter="\t")),
    "zip.zip": lambda name: zipped({"月报/1月.xlsx": xlsx_bytes(a=plain(name, lambda time: time))}),
    "parquet.parquet": parquet,
    "serials.csv": lambda name: csv_bytes(plain(name, serial)),
    "ranges.csv": lambda name: csv_bytes(plain(name, lambda t: f"{t:%Y/%m/%d %H}~{t.hour + 1:02}")),
    "24.csv": lambda name: csv_bytes(
        plain(name, lambda t: "2022-12-31 24:00" if t == START else t)
    ),
    "wide.csv": wide,
    "long.csv": long,
    "ppm.csv": lambda name: other_columns(
        name, ["SO2 (ppm)", "废气排放量(万m3)"], lambda so2, flow: [so2 * 22.4 / 64.06, 0.36 * flow]
    ),
    "corrected.csv": lambda name: other_columns(
        name, ["SO2折算浓度", "氧含量", "标干流量"], lambda so2, flow: [1.25 * so2, 9, 3600 * flow]
    ),
    "velocity.csv": lambda name: other_columns(
        name, ["SO2", "烟气流速(m/s)", "烟气温度", "烟气湿度(%)", "烟气压力"], duct
    ),
    "minutes.csv": lambda name: minutes(name, PLAIN[3:5], lambda so2, flow: [so2, 3600 * flow]),
    "minute-masses.csv": lambda name: minutes(
        name, ["so2_kg"], lambda so2, flow: [so2 * flow * 300e-6]
    ),
    "minute-rates.csv": lambda name: minutes(
        name, ["SO2排放量(kg/h)"], lambda so2, flow: [so2 * flow * 3600e-6]
    ),
    "minute-volumes.csv": lambda name: minutes(
        name, ["SO2", "废气排放量(m3)"], lambda so2, flow: [so2, 300 * flow]
    ),
    "long-tonnes.csv": lambda name: csv_bytes(
        [
            [
                "企业编号",
                "企业名称",
                "排放口编号",
                "监测时间",
                "小时",
                "监测项目",
                "排放量",
                "单位",
                "数据状态",
            ],
            *(
                [
                    "7788",
                    COMPANY + name,
                    "A",
                    "2023/1/1",
                    t.hour,
                    "SO2",
                    so2 * flow * 3600e-9,
                    "吨",
                    mark,
                ]
                for t, so2, flow, mark in DAY
            ),
        ]
    ),
    "half-hours.log": lambda name: log(name, of_2017, lambda t: within(t, 30), command=2051),
    "campd.csv": campd,
    "daily.xlsx": lambda name: xlsx_bytes(a=daily_report(DAY, code=f"MN-{name}")),
    "daily-by-end.csv": lambda name: csv_bytes(
        [
            [*row, *[""] * (16 - len(row))]
            for row in daily_report(DAY, lambda t: t.hour + 1, f"MN-{name}")
        ],
        "gbk",
    ),
    "2017.log": lambda name: log(name, of_2017) * 2,
    "2005.log": lambda name: log(
        name,
        lambda so2, flow, mark: {"02-Avg": so2, "02-Flag": mark, "B02-Avg": flow},
        system=32,
        modbus=True,
    ),
    "per-hour.log": lambda name: log(
        name, lambda so2, flow, mark: of_2017(so2, 3600 * flow, mark) | {"a00000-Cou": 3600 * flow}
    ),
    "stated.log": lambda name: log(name, lambda so2, flow, mark: of_2017(so2, 3600 * flow, mark)),
    "split.log": lambda name: (
        log(name, lambda so2, flow, mark: {"02-Avg": so2, "02-Flag": mark}, extra="PNUM=2;PNO=1;")
        + log(name, lambda so2, flow, mark: {"B02-Avg": flow}, extra="PNUM=2;PNO=2;")
    ),
    "ten-minutes.log": lambda name: (
        log(name, of_2017, lambda t: within(t, 10), command=2051)
        + log(
            name,
            lambda so2, flow, mark: of_2017(999, flow, mark, "Rtd"),
            lambda t: within(t, 3),
            command=2011,
        )
    ),
    "hour-first.log": lambda name: (
        log(name, of_2017)
        + log(
            name,
            lambda so2, flow, mark: of_2017(999, flow, "N"),
            lambda t: within(t, 10),
            command=2051,
        )
    ),
    "instants.log": lambda name: log(
        name, lambda *hour: of_2017(*hour, "Rtd"), lambda t: within(t, 1), command=2011
    ),
    "vietnam.zip": lambda name: zipped(station(name)),
}
