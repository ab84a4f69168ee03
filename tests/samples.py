"""Made-up files in users' forms, written from descriptions of them."""

import csv
import io
import zipfile
from datetime import datetime, timedelta

import xlsxwriter

START = datetime(2023, 1, 1)
MN, COMPANY = "MN0001", "华北电厂（一期）"


def csv_bytes(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def xlsx_bytes(formats=None, **sheets):
    """`formats` gives a column's number format by its position."""
    data = io.BytesIO()
    options = {
        "in_memory": True,
        "default_date_format": "yyyy-mm-dd hh:mm",
        "strings_to_formulas": False,
    }
    with xlsxwriter.Workbook(data, options) as book:
        styles = {
            place: book.add_format({"num_format": code}) for place, code in (formats or {}).items()
        }
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for place, cell in enumerate(row):
                    sheet.write(number, place, cell, styles.get(place))
    return data.getvalue()


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def crc(data, modbus=False):
    """Bit by bit, as HJ 212 words it."""
    register = 0xFFFF
    for byte in data:
        register = (register if modbus else register >> 8) ^ byte
        for _ in range(8):
            register = (register >> 1) ^ (0xA001 if register & 1 else 0)
    return f"{register & 0xFF:02X}{register >> 8:02X}" if modbus else f"{register:04X}"


def packet(time, fields, command=2061, monitor=MN, system=31, modbus=False, extra=""):
    readings = ";".join(f"{name}={value}" for name, value in fields.items())
    head = f"QN=20230101000000001;ST={system};CN={command};PW=s3cret;MN={monitor};Flag=4;{extra}"
    data = f"{head}CP=&&DataTime={time:%Y%m%d%H%M%S};{readings}&&".encode()
    return b"##%04d" % len(data) + data + crc(data, modbus).encode() + b"\r\n"


def day():
    """(time, SO2 in mg/m³, flow in m³/s, mark) for a day with a calibration and a stop."""
    marks = {5: "C", 22: "F", 23: "F"}
    return [(START + timedelta(hours=h), 20 + h, 200 + 2 * h, marks.get(h, "N")) for h in range(24)]


def within(time, minutes):
    return [time + timedelta(minutes=minute) for minute in range(0, 60, minutes)]


def daily_report(hours, label=lambda time: f"{time:%H}~{time.hour + 1:02}", code="A"):
    remarks = {"N": "", "C": "校准", "F": "停运"}
    pollutants = ["mg/m3", "折算 mg/m3", "kg/h"] * 3
    return [
        ["烟气排放连续监测小时平均值日报表"],
        ["排放源名称：", f"{COMPANY}1号机组"],
        [f"排放源编号：{code}", "", "", "", "监测日期：", f"{hours[0][0]:%Y年 %m月 %d日}"],
        [
            "时间",
            "颗粒物",
            "",
            "",
            "SO2",
            "",
            "",
            "NOx",
            "",
            "",
            "标态流量",
            "氧量",
            "烟温",
            "含湿量",
            "负荷",
            "备注",
        ],
        ["", *pollutants, "m3/h", "%", "℃", "%", "%", ""],
        *(
            [
                label(time),
                *["/"] * 3,
                so2,
                1.25 * so2,
                "",
                *["--"] * 3,
                3600 * flow,
                9,
                50,
                10,
                80,
                remarks[mark],
            ]
            for time, so2, flow, mark in hours
        ),
        *([name, *[1] * 14] for name in ("平均值", "最大值", "最小值", "样本数")),
        ["排放总量(t)", 1],
        ["上报单位（盖章）：", "", "", "负责人：", "", "报告日期：", "2023年1月2日"],
    ]
