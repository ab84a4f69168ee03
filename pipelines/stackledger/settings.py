"""The settings of a run: defaults, then stackledger.toml, then the caller's options."""

import tomllib
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from stackledger import reference
from stackledger.errors import InputError, nearest_names

SETTINGS_FILE = "stackledger.toml"

GapFill = Literal["hj75", "local_mean", "mean"]


class Settings(BaseModel):
    """None stands for the country's default."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    country: str = Field(default="CN", min_length=1)
    strict: bool = False
    gap_fill: GapFill | None = None
    max_rejected_pct: float = Field(default=5, ge=0, le=100)
    utc_offset_hours: float | None = Field(default=None, ge=-12, le=14)
    flags: dict[str, Literal["valid", "stopped", "invalid"]] = {}

    @field_validator("country")
    @classmethod
    def _upper_case(cls, country: str) -> str:
        return country.strip().upper()

    @property
    def country_rules(self) -> dict[str, Any]:
        rows = reference.table("common/countries").rows_by_key("country", named=True, unique=True)
        return rows.get(self.country, rows["other"])

    def effective(self, name: str) -> Any:
        """A setting's value, or the country's default where it is not set."""
        value = getattr(self, name)
        return self.country_rules.get(name) if value is None else value

    def as_used(self) -> dict[str, Any]:
        return {name: self.effective(name) for name in type(self).model_fields}


def load_settings(folder: Path, **options: Any) -> Settings:
    """Options that are None are not given. Flag meanings add to those in the file."""
    path = folder / SETTINGS_FILE
    try:
        saved = tomllib.loads(path.read_text(encoding="utf-8-sig")) if path.is_file() else {}
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, OSError) as error:
        raise InputError(f"{path}: not readable as UTF-8 TOML: {error}") from error
    base = _validated(saved, str(path))
    given = {name: value for name, value in options.items() if value is not None}
    given["flags"] = base.flags | given.get("flags", {})
    return _validated(base.model_dump() | given, "options")


def _validated(values: dict[str, Any], origin: str) -> Settings:
    try:
        return Settings(**values)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"]))
        if problem["type"] == "extra_forbidden":
            cause = f"no such setting{nearest_names(key, Settings.model_fields)}"
        else:
            cause = f"{problem['msg']}, not {problem['input']!r}"
        raise InputError(f"{origin}: {key}: {cause}") from error
