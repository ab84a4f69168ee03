"""The columns of users' files."""

from stackledger import reference
from stackledger.schema.model import Column, Table

FIRST_YEAR, LAST_YEAR = 1990, 2060
AIR_POLLUTANTS: list[str] = (
    reference.table("common/pollutants").filter(medium="air")["pollutant"].to_list()
)
# Every combustion source has these, so a source without a figure for one has a gap.
MAIN_POLLUTANTS = ("so2", "nox", "pm")
MOLAR_MASS: dict[str, float] = dict(
    reference.table("common/pollutants").select("pollutant", "molar_mass_g_mol").drop_nulls().rows()
)


def _amount(name: str, meaning: str, unit: str) -> Column:
    return Column(name, "number", meaning, unit, minimum=0)


def _percent(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "%", minimum=0, maximum=100)


def _hours(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "h", minimum=0, maximum=366 * 24)


def _controls(pollutant: str) -> tuple[Column, ...]:
    return (
        Column(f"{pollutant}_control", "text", f"Technique that removes {pollutant}"),
        _hours(f"{pollutant}_control_hours", "Hours that the technique ran"),
        _percent(f"{pollutant}_removal_pct", "The plant's own figure for its efficiency"),
    )


def readings(pollutant: str) -> tuple[Column, ...]:
    """What a monitor may report for one pollutant. A negative reading is an invalid hour."""
    by_volume = Column(f"{pollutant}_ppm", "number", "Measured concentration, dry", "ppm")
    return (
        Column(f"{pollutant}_mg_m3", "number", "Measured concentration, dry, standard", "mg/m3"),
        *([by_volume] if pollutant in MOLAR_MASS else []),
        Column(f"{pollutant}_kg", "number", "The hour's mass as the file gives it", "kg"),
        Column(f"{pollutant}_flag", "id", "The monitor's status mark for this pollutant"),
    )


YEAR = Column("year", "integer", "Calendar year", minimum=FIRST_YEAR, maximum=LAST_YEAR)
ENTERPRISE = Column("enterprise_id", "id", "The enterprise's identifier")
UNIT = Column("unit_id", "id", "A boiler, turbine or line, unique within its enterprise")
STACK = Column("stack_id", "id", "A stack, unique within its enterprise")
LOCATION = (
    Column("longitude", "number", "Degrees east", "°", minimum=-180, maximum=180),
    Column("latitude", "number", "Degrees north", "°", minimum=-90, maximum=90),
)

SURVEY = Table(
    "survey",
    "a unit, fuel and year",
    (
        YEAR,
        ENTERPRISE,
        Column("enterprise_name", "text", "The enterprise's name"),
        Column("region_code", "id", "Administrative code at any level, or a province's name"),
        Column("sector", "id", "Industry code (GB/T 4754)"),
        Column("source_type", "choice", "Which method accounts for the row"),
        UNIT,
        Column("stack_id", "id", "The unit's stacks, separated by semicolons"),
        *LOCATION,
        _hours("operating_hours", "Hours that the unit ran"),
        Column("fuel", "choice", "The fuel burned"),
        Column("boiler", "choice", "How it is burned"),
        _amount("capacity_mw", "Nameplate capacity", "MW"),
        _amount("steam_tph", "Rated steam output", "t/h"),
        Column("fuel_amount", "number", "Fuel burned, in fuel_unit", minimum=0, maximum=1e12),
        Column("fuel_unit", "choice", "By default t, or m3 for a gas"),
        _percent("ash_pct", "Ash, as received"),
        _percent("sulfur_pct", "Sulfur, as received"),
        Column("sulfur_mg_m3", "number", "Sulfur in a gas", "mg/m3", minimum=0, maximum=1e6),
        _percent("volatile_pct", "Volatile matter, dry and ash-free"),
        Column("coal_rank", "choice", "Bituminous, anthracite or lignite"),
        Column("in_furnace_desulf", "boolean", "Whether sorbent is fed to the furnace"),
        Column("sncr", "boolean", "Whether the furnace has SNCR"),
        *(column for pollutant in MAIN_POLLUTANTS for column in _controls(pollutant)),
        Column("wastewater_control", "text", "Wastewater treatment"),
        _hours("wastewater_bypass_hours", "Hours of untreated discharge"),
        _percent("wastewater_reuse_pct", "Share of wastewater that is reused"),
    ),
    key=("year", "enterprise_id", "unit_id", "fuel", "coal_rank"),
    required=("year", "enterprise_id", "unit_id", "region_code", "sector"),
)

HOURS = Table(
    "hours",
    "a stack and hour",
    (
        ENTERPRISE,
        STACK,
        Column("time", "time", "Local start of the hour"),
        Column("flow_nm3_h", "number", "Dry flue-gas flow at standard conditions", "Nm3/h"),
        Column("o2_pct", "number", "Oxygen in the flue gas", "%"),
        Column("flag", "id", "The monitor's status mark for the hour"),
        *(column for pollutant in AIR_POLLUTANTS for column in readings(pollutant)),
    ),
    key=("enterprise_id", "stack_id", "time"),
    required=("enterprise_id", "stack_id", "time"),
)

STACKS = Table(
    "stacks",
    "a stack",
    (
        ENTERPRISE,
        STACK,
        Column("monitor_id", "id", "The identifier that the stack's data logger sends"),
        *LOCATION,
        _amount("height_m", "Height above the ground", "m"),
        _amount("diameter_m", "Inner diameter at the top", "m"),
        Column("exit_temp_c", "number", "Temperature of the gas at the top", "°C"),
        _amount("design_flow_nm3_h", "Design flue-gas flow", "Nm3/h"),
        Column("in_service_from", "date", "First day in service"),
        Column("in_service_to", "date", "Last day in service"),
    ),
    key=("enterprise_id", "stack_id"),
    required=("enterprise_id", "stack_id"),
)
