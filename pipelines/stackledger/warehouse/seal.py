"""Tells whether a cached result is still as it was written.

The cache is not flushed to disk, so a power cut can leave zeros in a file of the right size.
To hash it all on every run would cost too much. A file is hashed again only if it has been written
to, or the machine has started, since it was last found sound.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from stackledger.support import digests

_NAME, _SHA256 = "seal.json", "sha256:"
_boot_time = cache(psutil.boot_time)


def put(folder: Path, files: Mapping[Path, str | None]) -> None:
    """Each file comes with its digest, if it has one. A SHA-256 saves hashing it again."""
    listed = {
        file.relative_to(folder).as_posix(): (
            file.stat().st_size,
            digest if digest and digest.startswith(_SHA256) else digests.quick(file),
        )
        for file, digest in files.items()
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
                if not _has_digest(folder / name, digest):
                    return False
                was_hashed = True
    except (OSError, ValueError):
        return False
    if was_hashed:
        with suppress(OSError):
            seal.touch()
    return True


def _has_digest(file: Path, digest: str) -> bool:
    if digest.startswith(_SHA256):
        return digests.sha256(file) == digest.removeprefix(_SHA256)
    return digests.quick(file) == digest
