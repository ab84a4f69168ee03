"""Which Vietnamese facilities must register, by the draft circular of 2016."""

from stackledger.schema import tables
from stackledger.settings import Settings
from stackledger.warehouse.draft import Draft


def list_registrants(draft: Draft, year: int, settings: Settings) -> None:
    if settings.country == "VN":
        draft.derive("compliance", tables.REGISTRATION, year)
    else:
        draft.write(tables.REGISTRATION.name, tables.REGISTRATION.empty(), year)
