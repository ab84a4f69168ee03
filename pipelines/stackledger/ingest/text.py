"""A file's digest and encoding, and its text in pieces of bounded size."""

import codecs
import hashlib
import io
from collections.abc import Iterator
from pathlib import Path

from stackledger.errors import InputError

PIECE_CHARS = 24 * 2**20
_LONGEST_LINE = 2**20
_MOST_LINES_IN_A_CELL = 100
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def encoding_of(path: Path) -> str:
    """What the byte-order mark says; else what the first text beyond ASCII shows."""
    with path.open("rb") as stream:
        while block := stream.read(2**20) + stream.readline(_LONGEST_LINE):
            if not block.isascii():
                marked = (name for mark, name in _MARKS if block.startswith(mark))
                return next(marked, None) or ("gb18030" if _is_gbk(block) else "utf-8")
    return "utf-8"


def _is_gbk(block: bytes) -> bool:
    """Almost any bytes decode as GB18030, so ask that they come out as everyday Chinese."""
    as_utf8 = block.decode("utf-8", errors="replace")
    if 5 * as_utf8.count("\ufffd") < _beyond_ascii(as_utf8):
        return False
    text = block.decode("gb18030", errors="replace")
    everyday = text.encode("gb2312", errors="ignore").decode("gb2312")
    return _beyond_ascii(everyday) >= 0.8 * _beyond_ascii(text)


def _beyond_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", errors="ignore"))


def sample(path: Path, encoding: str) -> str:
    """The start of a file, for recognising it."""
    with path.open(encoding=encoding, errors="replace") as stream:
        return stream.read(2**16) + stream.readline(2**16)


def pieces(path: Path, encoding: str, name: str) -> Iterator[tuple[bytes, int]]:
    """Whole records as UTF-8 with plain newlines, each piece with the bytes read so far."""
    try:
        with path.open("rb") as raw, io.TextIOWrapper(raw, encoding) as stream:
            while text := stream.read(PIECE_CHARS) + stream.readline(_LONGEST_LINE):
                # An odd number of quotes may mean that the cut fell inside a cell.
                open_quote = '"' in text and text.count('"') % 2 == 1
                rest: list[str] = []
                while open_quote and len(rest) < _MOST_LINES_IN_A_CELL:
                    rest.append(stream.readline(_LONGEST_LINE))
                    open_quote = rest[-1].count('"') % 2 == 0
                text += "".join(rest)
                yield (text if text.endswith("\n") else text + "\n").encode(), raw.tell()
    except UnicodeError as error:
        raise InputError(
            f"{name}: line {_first_undecodable_line(path, encoding)} is not {encoding} text."
            " Save the file as CSV in UTF-8"
        ) from error


def _first_undecodable_line(path: Path, encoding: str) -> int:
    with path.open(encoding=encoding, errors="replace") as stream:
        return next((number for number, line in enumerate(stream, 1) if "\ufffd" in line), 1)
