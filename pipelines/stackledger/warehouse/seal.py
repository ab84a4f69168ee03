"""Tells whether a cached result is still as it was written.

The cache is not flushed to disk, so a power cut can leave zeros in a file of the right size.
To hash it all on every run would cost too much. A file is hashed again only if it has been written
to, or the machine has started, since it was last found sound.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from stackledger.support import digests

_NAME = "seal.json"
_boot_time = cache(psutil.boot_time)


def put(folder: Path, files: Iterable[Path]) -> None:
    listed = {
        file.relative_to(folder).as_posix(): (file.stat().st_size, digests.quick(file))
        for file in files
    }
    (folder / _NAME).write_text(json.dumps(listed), encoding="utf-8")


def holds(folder: Path) -> bool:
    seal = folder / _NAME
    try:
        listed, sound_at = json.loads(seal.read_bytes()), seal.stat().st_mtime
        has_restarted, was_hashed = sound_at < _boot_time(), False
        for name, (size, digest) in listed.items():
            found = (folder / name).stat()
            if found.st_size != size:
                return False
            if has_restarted or found.st_mtime > sound_at:
                if digests.quick(folder / name) != digest:
                    return False
                was_hashed = True
    except (OSError, ValueError):
        return False
    if was_hashed:
        with suppress(OSError):
            seal.touch()
    return True
