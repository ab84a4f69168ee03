"""Flags for what was borrowed, filled, capped or missing, as codes and in words."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl


class Remark(NamedTuple):
    flag: str
    applies: pl.Expr
    text: str | pl.Expr

    @property
    def words(self) -> pl.Expr:
        return pl.lit(self.text) if isinstance(self.text, str) else self.text


def any_of(remarks: Sequence[Remark]) -> pl.Expr:
    return pl.any_horizontal(False, *(remark.applies.fill_null(False) for remark in remarks))


def flags_and_note(remarks: Sequence[Remark]) -> dict[str, pl.Expr]:
    def joined(texts: Sequence[pl.Expr], separator: str) -> pl.Expr:
        parts = (
            pl.when(remark.applies).then(text) for remark, text in zip(remarks, texts, strict=True)
        )
        return pl.concat_str(parts, separator=separator, ignore_nulls=True).replace("", None)

    return {
        "flags": joined([pl.lit(remark.flag) for remark in remarks], ";"),
        "note": joined([remark.words for remark in remarks], "; "),
    }
