"""The validator's process. It is started early, and serves every run of this one."""

import atexit
import os
import pickle
import subprocess
import sys
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from stackledger.errors import ChecksFailed

Outcomes = dict[str, dict[str, Any]]
# No check does linear algebra, whose threads would spin as they start.
_ENVIRONMENT = {"GX_ANALYTICS_ENABLED": "false", "OPENBLAS_NUM_THREADS": "1"}


class Validator:
    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            # -P keeps a user's own pandas.py, say, from being imported out of the working folder.
            [sys.executable, "-P", "-m", "stackledger.quality.validator"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | _ENVIRONMENT | {"PYTHONPATH": _import_path()},
        )
        self._in_turn = ThreadPoolExecutor(1)
        self._owner = os.getpid()
        atexit.register(self._stop)

    def _stop(self) -> None:
        if self._owner == os.getpid():
            self._process.kill()
            self._process.communicate()

    @property
    def is_alive(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None

    def submit(
        self, expectations: list[dict[str, Any]], columns: bytes, parameters: dict[str, Any]
    ) -> Future[Outcomes]:
        return self._in_turn.submit(self._ask, (expectations, columns, parameters))

    def _ask(self, request: object) -> Outcomes:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        try:
            pickle.dump(request, requests)
            requests.flush()
            outcomes: Outcomes = pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            self._errors.seek(0)
            said = self._errors.read().decode(errors="replace").strip().splitlines()[-1:]
            raise ChecksFailed(
                f"nothing was published, as Great Expectations stopped. {''.join(said)}"
            ) from error
        return outcomes


def _import_path() -> str:
    return os.pathsep.join(os.path.abspath(entry) for entry in sys.path[1:] if entry)  # noqa: PTH100


_running: list[Validator] = []


def validator() -> Validator:
    if not _running or not _running[0].is_alive:
        _running[:] = [Validator()]
    return _running[0]
