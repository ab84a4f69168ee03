"""A text file's encoding, and its text in pieces of bounded size."""

import codecs
import io
from collections.abc import Iterator
from typing import IO

from stackledger.errors import InputError
from stackledger.reading.containers.archives import LONGEST_LINE, Entry, require_within

PIECE_CHARS = 20 * 2**20
SAMPLE_BYTES = 2**17
# The encoding of a file whose start is ASCII is settled where its first other text is met.
UNDECIDED = "ascii"
_MOST_LINES_IN_A_CELL = 100
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def encoding_of(start: bytes, otherwise: str | None = None) -> str:
    """What the byte-order mark says; else UTF-8 if it is that; else `otherwise`, or GBK."""
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    even, odd = start[:2000:2].count(0), start[1:2000:2].count(0)
    if max(even, odd) > max(len(start[:2000]) // 8, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return UNDECIDED if start.isascii() else _of_bytes(start, otherwise)


def _of_bytes(block: bytes, otherwise: str | None) -> str:
    """Almost any bytes decode as GB18030, so ask that they come out as everyday Chinese."""
    as_utf8 = block.decode("utf-8", errors="replace")
    if 5 * as_utf8.count("\ufffd") < _beyond_ascii(as_utf8):
        return "utf-8"
    text = block.decode("gb18030", errors="replace")
    everyday = text.encode("gb2312", errors="ignore").decode("gb2312")
    is_gbk = _beyond_ascii(everyday) >= 0.8 * _beyond_ascii(text)
    return otherwise or ("gb18030" if is_gbk else "utf-8")


def _beyond_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", errors="ignore"))


def decoded(start: bytes, encoding: str) -> str:
    """The start of a file, for recognising it."""
    text = start.decode(encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def pieces(entry: Entry, encoding: str, otherwise: str | None = None) -> Iterator[bytes]:
    """Whole records as UTF-8 with plain newlines."""
    unpacked, rest = 0, b""
    with entry.open() as stream:
        is_wide = encoding.startswith(("utf-16", "utf-32"))
        blocks = _transcoded(stream, encoding, entry.name) if is_wide else _blocks(stream)
        for block in blocks:
            unpacked += len(block)
            if entry.gzipped:
                require_within(entry.name, unpacked, entry.size)
            piece, rest = _whole_records(rest, block)
            if len(rest) > LONGEST_LINE or _has_long_line(piece):
                raise InputError(f"{entry.name}: has a line of over 1 MB, which is the limit")
            if not is_wide and not piece.isascii():
                encoding = _of_bytes(piece, otherwise) if encoding == UNDECIDED else encoding
                piece = _as_utf8(piece, encoding, entry)
            if piece:
                yield piece


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """The last block is empty."""
    while block := stream.read(_to_a_line_end(stream)):
        yield block
    yield b""


def _to_a_line_end(stream: IO[bytes]) -> int:
    """A block that ends with its line is a piece as it stands, and is never copied."""
    if not isinstance(stream, io.BufferedReader):
        return PIECE_CHARS
    start = stream.tell()
    stream.seek(start + PIECE_CHARS)
    beyond = len(stream.readline(LONGEST_LINE))
    left = stream.seek(0, io.SEEK_END) - start
    stream.seek(start)
    return min(PIECE_CHARS + beyond, left)


def _transcoded(stream: IO[bytes], encoding: str, name: str) -> Iterator[bytes]:
    try:
        text = io.TextIOWrapper(stream, encoding, newline="")
        while block := text.read(PIECE_CHARS):
            yield block.encode()
    except UnicodeError as error:
        raise InputError(f"{name}: is not {encoding} text throughout, or is cut short") from error
    yield b""


def _whole_records(rest: bytes, block: bytes) -> tuple[bytes, bytes]:
    """`rest` + `block`, up to its last whole record; and what is left over."""
    data = rest + block if rest else block
    if b"\r" in data:
        # A final CR may be half of a CRLF.
        held = b"\r" if block.endswith(b"\r") else b""
        data = data.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n") + held
    if not block:
        return data if data.endswith(b"\n") or not data else data + b"\n", b""
    end = data.rfind(b"\n") + 1
    if b'"' in data and data.count(b'"', 0, end) % 2:
        # The cut may have fallen inside a cell. If no even place is near, the quote is a stray.
        start = end
        for _ in range(_MOST_LINES_IN_A_CELL):
            start = data.rfind(b"\n", 0, max(start - 1, 0)) + 1
            if data.count(b'"', start, end) % 2:
                end = start
                break
    return data[:end], data[end:]


def _has_long_line(piece: bytes) -> bool:
    half = LONGEST_LINE // 2
    for start in range(0, len(piece) - half, half):
        if piece.find(b"\n", start, start + half) < 0:
            return piece.find(b"\n", start) - piece.rfind(b"\n", 0, start) > LONGEST_LINE
    return False


def _as_utf8(piece: bytes, encoding: str, entry: Entry) -> bytes:
    try:
        text = piece.decode(encoding)
    except UnicodeDecodeError as error:
        with entry.open() as stream:
            lines = io.TextIOWrapper(stream, encoding, errors="replace")
            number = next((number for number, line in enumerate(lines, 1) if "\ufffd" in line), 1)
        raise InputError(
            f"{entry.name}: line {number} is not {encoding} text. Save the file as CSV in UTF-8, or"
            " set `encoding`"
        ) from error
    return piece if encoding == "utf-8" else text.encode()
