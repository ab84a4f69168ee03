"""The SHA-256 of each input file, which a release records. No step before the last needs it."""

import hashlib
from collections.abc import Sequence
from concurrent import futures
from threading import Event

import xxhash

from stackledger.reading.containers.files import InputFile, changed
from stackledger.warehouse.layout import Release

_BLOCK = 2**22


class Checksums:
    """A large file's is taken from the `release` that was built from it, or else worked out in a
    thread, since some processors need ten seconds for a national year.
    """

    def __init__(self, release: Release | None) -> None:
        self._known: dict[str, str] = (
            release.provenance().get("sha256_by_xxh128", {}) if release else {}
        )
        self._thread, self._is_closed = futures.ThreadPoolExecutor(1), Event()
        self._begun: dict[str, futures.Future[str]] = {}

    def begin(self, files: Sequence[InputFile]) -> None:
        for file in files:
            if not self._at_hand(file) and file.digest not in self._begun:
                self._begun[file.digest] = self._thread.submit(self._read, file)

    def of(self, files: Sequence[InputFile]) -> dict[str, str]:
        """By the files' digests. The caller's thread works too, from the last file backwards."""
        self.begin(files)
        for file in reversed(files):
            if not self._at_hand(file):
                begun = self._begun.pop(file.digest)
                self._known[file.digest] = self._read(file) if begun.cancel() else _awaited(begun)
        return {file.digest: self._at_hand(file) for file in files}

    def _at_hand(self, file: InputFile) -> str:
        return file.sha256 or self._known.get(file.digest, "")

    def close(self) -> None:
        self._is_closed.set()
        self._thread.shutdown(cancel_futures=True)

    def _read(self, file: InputFile) -> str:
        """Of the bytes that the run began with, though a logger has added to them since."""
        sha256, quick, left = hashlib.sha256(), xxhash.xxh3_128(), file.stamp[0]
        try:
            with file.path.open("rb") as stream:
                while not self._is_closed.is_set() and (block := stream.read(min(left, _BLOCK))):
                    sha256.update(block)
                    quick.update(block)
                    left -= len(block)
        except OSError as error:
            raise changed(file) from error
        if quick.hexdigest() != file.digest:
            raise changed(file)
        return sha256.hexdigest()


def _awaited(future: futures.Future[str]) -> str:
    # Once Polars is loaded, Ctrl+C does not end a wait that has no time limit.
    while not futures.wait([future], 0.5).done:
        pass
    return future.result()
