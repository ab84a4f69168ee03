"""Finds each sector: the module or folder here that is named for a row of source_types.csv.

A sector has a function `estimate(rows, tables, options)`, and may have `TRAITS`. If some of its
figures are scaled from other units' measurements, it has `from_measured(survey, measured, tables)`.
Figures that count only where there is no other come from `supplement(rows, own, tables, options)`.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from types import ModuleType

import polars as pl

from stackledger.sectors.figures import Options, Tables
from stackledger.standards import reference
from stackledger.survey.traits import SectorTraits, Traits


@cache
def _modules() -> dict[str, ModuleType]:
    names = reference.table("common/source_types")["source_type"]
    return {name: import_module(f"stackledger.sectors.{name}") for name in names}


def estimator(source_type: str) -> Callable[[pl.DataFrame, Tables, Options], pl.LazyFrame]:
    return _modules()[source_type].estimate  # type: ignore[no-any-return]


def supplement(
    source_type: str,
) -> Callable[[pl.DataFrame, pl.DataFrame, Tables, Options], pl.LazyFrame] | None:
    return getattr(_modules()[source_type], "supplement", None)


def scalers() -> dict[str, Callable[[pl.DataFrame, pl.DataFrame, Tables], pl.LazyFrame]]:
    return {
        name: each.from_measured
        for name, each in _modules().items()
        if hasattr(each, "from_measured")
    }


@cache
def traits() -> SectorTraits:
    return {name: getattr(module, "TRAITS", Traits()) for name, module in _modules().items()}
