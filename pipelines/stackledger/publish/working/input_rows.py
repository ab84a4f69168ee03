"""Finds the input rows that an estimate was made from."""

from functools import cache

from stackledger.publish.working.arithmetic import Row
from stackledger.publish.working.records import EnterpriseRecords
from stackledger.schema import tables
from stackledger.standards import reference


def behind(records: EnterpriseRecords, estimate: Row) -> list[Row]:
    if estimate["method"] == "ledger":
        entries = records.rows(tables.WASTE_LEDGER, unit_id=estimate["unit_id"])
        kinds = ((each, _wastes().get(reference.fold(each["waste"]))) for each in entries)
        return [each for each, kind in kinds if (kind or "other_waste") == estimate["pollutant"]]
    rows = records.rows(tables.SURVEY, unit_id=estimate["unit_id"])
    if estimate["method"] == "reported":
        return [row for row in rows if row[f"{estimate['pollutant']}_reported_t"] is not None]
    return _of_survey(rows, estimate)


def _of_survey(of_unit: list[Row], estimate: Row) -> list[Row]:
    """A factor or a balance row adds to its unit's own. A process's `factor_id` is its product."""
    given = estimate["factor_id"]
    factor_id = given if any(row["factor_id"] == given for row in of_unit) else None

    def fits(row: Row) -> bool:
        same_fuel = all(
            None in (estimate[name], row[name]) or estimate[name] == row[name]
            for name in ("fuel", "coal_rank")
        )
        same_factor = row["factor_id"] == factor_id
        return same_fuel and same_factor and row["pollutant"] in (None, estimate["pollutant"])

    rows = list(filter(fits, of_unit))
    if given and not factor_id:
        product = given.partition(".")[0]
        kinds = []
        rows = [
            row for row in rows if _products().get(reference.fold(row["product"] or "")) == product
        ] or rows
    elif estimate["method"] == "material_balance":
        kinds = ["balance"]
    elif factor_id or not estimate["coefficient_id"]:
        kinds = ["factor"] * (estimate["method"] == "coefficient")
    else:
        kinds = []
    own = [row for row in rows if row["source_type"] not in ("factor", "balance")]
    return [row for row in rows if row["source_type"] in kinds] or own or rows


@cache
def _wastes() -> dict[str, str]:
    weighed = reference.table("common/pollutants").filter(medium="solid", unit="t")["pollutant"]
    return {name: key for name, key in reference.value_names("pollutant").items() if key in weighed}


@cache
def _products() -> dict[str, str]:
    listed = reference.table("process/products").select("product", "spellings").rows()
    return {reference.fold(name): key for key, names in listed for name in (key, *names.split(";"))}
