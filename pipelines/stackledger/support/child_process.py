"""Another Python process, which calls functions for this one and ends when this one does.

`multiprocessing` would import the caller's script again, and so run one that has no guard for that.
Here each call goes pickled to the child's stdin, and its outcome comes back on stdout.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")


class ChildStopped(Exception):
    """It ended before it answered. The message is the last that it said."""


class ChildProcess:
    """One thread at a time may call it."""

    def __init__(
        self, environment: Mapping[str, str], prepare: Callable[[], object] = object
    ) -> None:
        """It calls `prepare` as it starts, while this process goes on."""
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            # -P keeps a user's own pandas.py, say, from being imported out of the working folder.
            [sys.executable, "-P", "-X", f"utf8={sys.flags.utf8_mode}", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            # No child does linear algebra, whose threads would spin as they start.
            env={**os.environ, "PYTHONPATH": _path(), "OPENBLAS_NUM_THREADS": "1", **environment},
        )
        self._owner = os.getpid()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.write(pickle.dumps(prepare))
            self._process.stdin.flush()

    @property
    def is_alive(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None

    def call(self, function: Callable[..., Result], *arguments: object) -> Result:
        """What the function raises there is raised here."""
        calls, outcomes = self._process.stdin, self._process.stdout
        assert calls and outcomes
        call = pickle.dumps((function, arguments))
        try:
            calls.write(call)
            calls.flush()
            result, error = pickle.load(outcomes)
        except (OSError, EOFError, pickle.UnpicklingError) as cause:
            self._errors.seek(0)
            said = self._errors.read().decode(errors="replace").strip().splitlines()[-1:]
            raise ChildStopped("".join(said)) from cause
        except BaseException:
            # After Ctrl+C, its answer would be taken for that of the next call.
            self.kill()
            self._process.wait()
            raise
        if error:
            raise error
        return result  # type: ignore[no-any-return]

    def kill(self) -> None:
        """Any thread may do this. A call that is under way then raises `ChildStopped`."""
        if self._owner == os.getpid():
            self._process.kill()

    def close(self) -> None:
        if self._owner == os.getpid() and not self._errors.closed:
            self._process.kill()
            self._process.communicate()
            self._errors.close()


def _path() -> str:
    return os.pathsep.join(os.path.abspath(entry) for entry in sys.path[1:] if entry)  # noqa: PTH100


def _serve() -> None:
    """The child's side. Ctrl+C is for its parent to act on."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    outcomes = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # Most objects are made by imports and live to the end, so looking for garbage seldom pays.
    gc.set_threshold(200_000)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        pickle.load(sys.stdin.buffer)()
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            outcomes.write(pickle.dumps(_outcome(function, arguments)))
            outcomes.flush()
    os._exit(0)


def _outcome(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    try:
        return function(*arguments), None
    except Exception as error:
        error.add_note(f"In a child process:\n{traceback.format_exc()}")
        return None, error


if __name__ == "__main__":
    _serve()
