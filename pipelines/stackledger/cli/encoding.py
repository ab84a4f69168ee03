"""Makes the command work in any locale."""

import io
import os
import sys
from contextlib import suppress
from pathlib import Path


def restart_for_utf8_paths() -> None:
    """Start again in Python's UTF-8 mode if the locale would misread a path or an argument.

    DuckDB and Polars take every path as UTF-8, while Python goes by the locale, and that cannot
    be changed once it has started. On Windows and macOS the two always agree.
    """
    if sys.getfilesystemencoding() == "utf-8" or os.environ.get("PYTHONUTF8") == "1":
        return
    typed = b" ".join(map(os.fsencode, [str(Path.cwd()), __file__, *sys.argv[1:]]))
    # What is not UTF-8 is in the locale's own encoding, such as GBK, and has been read rightly.
    with suppress(UnicodeDecodeError):
        if not typed.decode().isascii():
            command = [sys.executable, *sys.orig_argv[1:]]
            os.execve(sys.executable, command, os.environ | {"PYTHONUTF8": "1"})


def set_output_encoding() -> None:
    """Pipes and files get UTF-8 in every locale; a terminal gets what it can show."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
