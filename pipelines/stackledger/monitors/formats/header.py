"""How a table of monitor hours is recognised by its header, and which form it has."""

import re
from collections.abc import Sequence
from dataclasses import replace

from stackledger.monitors import points
from stackledger.reading.headers import TableKind
from stackledger.reading.source import PLAIN_TABLE, Field, Layout
from stackledger.schema import spellings
from stackledger.schema.inputs import HOURS
from stackledger.schema.spellings import bare

LONG_FORM, DAILY_REPORT = "long form", "daily report"
_IS_READING = re.compile("^(value|corrected|mass)$|_(mg_m3|ppm|kg)$")
_OF_THE_LONG_FORM = ("pollutant", "value", "value_unit", "corrected", "mass")


class _Hours(TableKind):
    def is_announced(self, above: str) -> bool:
        return "监测日期" in above and bool(re.search("排放源(名称|编号)", above))

    def form(self, fields: Sequence[Field], above: str) -> str:
        if self.is_announced(above):
            return DAILY_REPORT
        names = {field.name for field in fields}
        is_long = "pollutant" in names and bool(names & {"value", "corrected", "mass"})
        return LONG_FORM if is_long else PLAIN_TABLE

    def missing(self, names: set[str], form: str) -> list[str]:
        if form == DAILY_REPORT:
            return [] if names & {"time", "hour"} else ["time"]
        if "pollutant" in names and not any(_IS_READING.search(name) for name in names):
            return ["value"]
        lacking = [] if names & {"time", "date"} else ["time"]
        # A file that does not say whose its readings are is known by its path.
        if names.isdisjoint(points.OF_ENTERPRISE) or names.isdisjoint(points.OF_STACK):
            has_readings = any(_IS_READING.search(name) for name in names)
            return lacking if has_readings else super().missing(names, form)
        return lacking

    def usable(self, fields: list[Field], form: str) -> tuple[list[Field], list[str]]:
        out_of_place = [f for f in fields if f.name in _OF_THE_LONG_FORM and form != LONG_FORM]
        fields = _with_date([field for field in fields if field not in out_of_place])
        fields = _as_epas(fields) if _is_epas(fields) else fields
        kept, unused = super().usable(fields, form)
        return self._with_marks(kept, form), [field.header for field in out_of_place] + unused

    def _with_marks(self, fields: list[Field], form: str) -> list[Field]:
        """A status column belongs to the value on its left. A lone one is the hour's flag."""
        statuses = sum(field.name == "status" for field in fields)
        has_flag = any(field.name == "flag" for field in fields)
        kept: list[Field] = []
        for field in fields:
            before = kept[-1] if kept and kept[-1].place == field.place - 1 else None
            if field.name == "status" and form != LONG_FORM:
                if statuses == 1 and not has_flag:
                    kept.append(replace(field, name="flag"))
                elif before and self.columns[before.column].kind == "number":
                    kept.append(replace(field, name=f"status#{before.name}"))
                elif statuses == 1:
                    kept.append(replace(field, name="status#flag"))
            elif field.name == "remark" and form == DAILY_REPORT and not has_flag:
                kept.append(replace(field, name="flag"))
            else:
                kept.append(field)
        return kept

    def finished(self, layout: Layout, sheet: str | None) -> Layout:
        needs_no_work = all(field.name in HOURS.names for field in layout.fields)
        return replace(
            layout,
            date_order="mdy"
            if layout.date_order == "unclear" and _is_epas(layout.fields)
            else layout.date_order,
            has_preamble=layout.form == DAILY_REPORT,
            parses_early=layout.form != DAILY_REPORT,
            is_coded=layout.form == PLAIN_TABLE and needs_no_work,
        )


def _is_epas(fields: Sequence[Field]) -> bool:
    """By its name for a plant, together with its name for a mass."""
    headers = [bare(field.header) for field in fields]
    has_plant = any(each.startswith(("oris", "facilityid")) for each in headers)
    return has_plant and any(re.match("(so2|nox)mass", each) for each in headers)


def _as_epas(fields: list[Field]) -> list[Field]:
    """A mass with no unit is in pounds. UNIT_ID beside UNITID or Unit ID is EPA's internal key."""
    units = [field for field in fields if field.name == "stack_id"]
    keys = [field for field in units if "_" in field.header] if len(units) > 1 else []
    pounds = spellings.unit("lb")
    assert pounds is not None
    return [
        replace(field, unit=pounds.name, scale=pounds.size)
        if bare(field.header).endswith("mass") and field.name.endswith("_kg") and field.rank > 0
        else field
        for field in fields
        if field not in keys
    ]


def _with_date(fields: list[Field]) -> list[Field]:
    """监测时间 may be the day alone, with its hour in another column."""
    clocks = [field for field in fields if field.name in ("time", "hour")]
    has_date = any(field.name == "date" for field in fields)
    if len(clocks) != 2 or clocks[0].name != "time" or has_date:
        return fields
    return [replace(field, name="date") if field == clocks[0] else field for field in fields]


HOURS_KIND = _Hours(HOURS.name)
