"""Whose stack a monitor file's row is for, where it gives a name or a logger's identifier."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl
from polars import col

from stackledger.reading.batches import Batch
from stackledger.schema.tables import STACKS, SURVEY
from stackledger.standards.reference import fold
from stackledger.support import digests

_NAMES = (
    "enterprise_id",
    "enterprise_name",
    "stack_id",
    "monitor_id",
    "source_name",
    "source_code",
)
Stack = tuple[str, str]


class _Ambiguous(Exception):
    pass


@dataclass(frozen=True)
class KnownStacks:
    """`enterprises` has identifiers and names; `stacks` is the stack list, and the survey's."""

    enterprises: pl.DataFrame
    stacks: pl.DataFrame
    _found: dict[str, dict[str, set[Stack]]] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, survey: pl.DataFrame, stack_list: pl.DataFrame) -> "KnownStacks":
        named = survey.select("enterprise_id", col("stack_id").str.split(";")).explode("stack_id")
        listed = stack_list.select(
            *("enterprise_id", "stack_id", "monitor_id", "flow_unit", "design_flow_nm3_h"),
            stack_area_m2=col("duct_area_m2").fill_null(0.785398 * col("diameter_m") ** 2),
        )
        stacks = pl.concat([listed, named.drop_nulls()], how="diagonal")
        return cls(
            survey.select("enterprise_id", "enterprise_name")
            .unique()
            .sort("enterprise_id", "enterprise_name"),
            stacks.unique(["enterprise_id", "stack_id"], keep="first").sort(
                "enterprise_id", "stack_id"
            ),
        )

    @classmethod
    def empty(cls) -> "KnownStacks":
        return cls.of(SURVEY.empty(), STACKS.empty())

    @cached_property
    def digest(self) -> str:
        return digests.key(self.enterprises.write_csv(), self.stacks.write_csv())

    def identify(self, batch: Batch) -> None:
        """Fill `enterprise_id` and `stack_id`. What is not found keeps the name that it has."""
        given = [name for name in _NAMES if name in batch.rows.columns]
        if set(given) == {"enterprise_id", "stack_id"}:
            return
        distinct = batch.rows.select(given).unique()
        answers = pl.DataFrame(
            [self._answer(**row) for row in distinct.iter_rows(named=True)],
            schema=dict.fromkeys(("found_enterprise", "found_stack", "why"), pl.String),
            orient="row",
        )
        rows = batch.rows.join(
            distinct.hstack(answers), on=given, how="left", nulls_equal=True, maintain_order="left"
        )
        batch.rows = rows.with_columns(enterprise_id="found_enterprise", stack_id="found_stack")
        batch.refuse(col("why").is_not_null(), given[0], col("why"))

    def _answer(self, **names: str | None) -> tuple[str | None, str | None, str | None]:
        try:
            enterprise, stack = self._stack(**dict.fromkeys(_NAMES) | names)
        except _Ambiguous as error:
            return None, None, str(error)
        return (
            enterprise,
            stack,
            None if enterprise and stack else "its enterprise or stack is blank",
        )

    def _stack(self, **names: str | None) -> tuple[str | None, str | None]:
        enterprise, stack = names["enterprise_id"], names["stack_id"]
        if enterprise and not self._one("enterprise", enterprise, if_several=False):
            # The file may have a platform's own code beside the name that the survey knows.
            by_name = self._one("enterprise_name", names["enterprise_name"], if_several=False)
            enterprise = by_name[0] if by_name else enterprise
        if enterprise and stack:
            return enterprise, stack
        name, monitor = names["source_name"], names["monitor_id"] or names["source_code"]
        if found := self._one("monitor_id", monitor):
            return found
        if not enterprise and (company := names["enterprise_name"]):
            enterprise = (self._one("enterprise", company) or [company])[0]
        if not enterprise and name:
            # A report's name for its source is often the enterprise's, with the unit's after it.
            starts = (fold(name)[:length] for length in range(len(fold(name)), 3, -1))
            found = self._one("enterprise", name) or next(
                filter(None, (self._one("enterprise_name", start) for start in starts)), None
            )
            enterprise = found and found[0]
        if (
            enterprise
            and name
            and not monitor
            and (found := self._one("its_stacks", enterprise, if_several=False))
        ):
            return found
        stack = stack or monitor or name
        is_a_company = bool(name and re.search("公司|集团|厂", name))
        if (
            not enterprise
            and not is_a_company
            and (found := self._one("stack_id", stack, if_several=not name))
        ):
            return found
        return enterprise or name or monitor, stack

    def _one(self, kind: str, name: str | None, *, if_several: bool = True) -> Stack | None:
        matches = self._index(kind).get(_key(name), set()) if name else set()
        if len(matches) > 1 and if_several:
            owners = ", ".join(sorted({enterprise for enterprise, _ in matches})[:3])
            raise _Ambiguous(f"'{name}' fits more than one source, of {owners}")
        return next(iter(matches)) if len(matches) == 1 else None

    def _index(self, kind: str) -> dict[str, set[Stack]]:
        if kind not in self._found:
            pairs: Iterable[tuple[str | None, str, str]]
            if kind.startswith("enterprise"):
                known = self.enterprises.rows()
                pairs = [(name, key, "") for key, name in known]
                pairs = [*pairs, *((key, key, "") for key, _ in known if kind == "enterprise")]
            else:
                pairs = self.stacks.select(
                    col("enterprise_id" if kind == "its_stacks" else kind).alias("name"),
                    "enterprise_id",
                    "stack_id",
                ).rows()
            index: dict[str, set[Stack]] = {}
            for name, enterprise, stack in pairs:
                if name:
                    index.setdefault(_key(name), set()).add((enterprise, stack))
            self._found[kind] = index
        return self._found[kind]


def _key(name: str) -> str:
    return re.sub("[\u200b\ufeff]", "", fold(name))
