"""The validator's process. It is started early, and serves every run of this one."""

import atexit
from threading import Lock
from typing import Any

from stackledger.errors import ChecksFailed
from stackledger.quality.validator import Outcomes, validate, whole_table
from stackledger.support.child_process import ChildProcess, ChildStopped


class Validator:
    def __init__(self) -> None:
        self._process = ChildProcess({"GX_ANALYTICS_ENABLED": "false"}, whole_table)
        self._in_turn = Lock()
        atexit.register(self._process.close)

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive

    def ask(
        self, expectations: list[dict[str, Any]], columns: bytes, parameters: dict[str, Any]
    ) -> Outcomes:
        with self._in_turn:
            try:
                return self._process.call(validate, expectations, columns, parameters)
            except Exception as error:
                said = error if isinstance(error, ChildStopped) else repr(error)
                raise ChecksFailed(
                    f"nothing was published, as Great Expectations stopped. {said}"
                ) from error


_running: list[Validator] = []


def validator() -> Validator:
    if not _running or not _running[0].is_alive:
        _running[:] = [Validator()]
    return _running[0]
