"""Reads the survey, with what each sector says about its own rows."""

from collections.abc import Iterable

from stackledger.reading.registers import Register
from stackledger.reading.source import Source
from stackledger.sectors import registry
from stackledger.settings import Settings
from stackledger.survey import rows


def read_survey(sources: Iterable[Source], settings: Settings) -> Register:
    return rows.read(sources, settings, registry.traits())
