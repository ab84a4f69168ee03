"""HJ 212 packets in a log: `##`, a four-digit length, the data segment, and its CRC in hex."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stackledger.reading.containers.archives import Entry, require_within

PIECE_BYTES = 2**24
# The edition is in Flag, above its two lowest bits: 0 for 2005, and 1 for 2017.
EDITION_2025 = 2
_LONGEST_PACKET = 6 + 9999 + 4


def pieces(entry: Entry, *, is_wide: bool) -> Iterator[tuple[bytes, int]]:
    """Whole packets, and the number of the line that each piece starts in.

    A packet is ASCII, so a log that `is_wide` (UTF-16) needs only to lose its zeros.
    """
    line, rest, unpacked = 1, b"", 0
    with entry.open() as stream:
        while block := stream.read(PIECE_BYTES):
            unpacked += len(block)
            if entry.gzipped:
                require_within(entry.name, unpacked, entry.size)
            data = rest + (block.replace(b"\0", b"") if is_wide else block)
            last = data.rfind(b"##", max(len(data) - _LONGEST_PACKET, 0))
            cut = len(data) if len(block) < PIECE_BYTES else last if last >= 0 else len(data) - 1
            yield data[:cut], line
            line, rest = line + data.count(b"\n", 0, cut), data[cut:]
    if rest:
        yield rest, line


def frames(log: bytes) -> pl.DataFrame:
    """Each packet's `offset` in the log, its `data`, and `crc`: hj212, modbus-swapped or bad.

    A packet of the 2025 `edition` `is_encrypted` if what follows CP=&& is not a field.
    """
    import pyarrow as pa

    raw = np.frombuffer(log, np.uint8)
    marks = np.flatnonzero(raw == ord("#"))
    # The last two of a run of #.
    doubled = marks[1:][np.diff(marks) == 1]
    starts = doubled[np.append(np.diff(doubled) != 1, True)[: len(doubled)]] + 1
    as_ascii = np.where(raw < 128, raw, np.uint8(ord("?")))
    bounds = pa.py_buffer(np.append(starts, len(raw)).astype(np.int64))
    chunks = pa.LargeStringArray.from_buffers(len(starts), bounds, pa.py_buffer(as_ascii))

    chunk, length = pl.col("chunk"), pl.col("length")
    found = (
        pl.DataFrame({"offset": starts, "chunk": pl.Series(chunks)})
        .filter(chunk.str.contains(r"^\d{4}|^.{0,40}(?:QN|ST|CN)="))
        .with_columns(length=chunk.str.extract(r"^(\d{4})").cast(pl.Int64))
        .select(
            "offset",
            "length",
            edition=chunk.str.extract(r"^.{0,120}?;Flag=(\d{1,3});").cast(pl.Int64) // 4,
            is_opaque=chunk.str.contains("CP=&&", literal=True)
            & ~chunk.str.contains(r"CP=&&(?:&&|[A-Za-z0-9]{2,14}(?:-\w{1,8})?=[^=&])"),
            data=chunk.str.slice(4, length),
            sent=chunk.str.slice(4 + length, 4)
            .str.extract("^([0-9A-Fa-f]{4})$")
            .str.to_integer(base=16),
        )
        .with_columns(
            whole=(pl.col("data").str.ends_with("&&") & pl.col("sent").is_not_null()).fill_null(
                False
            )
        )
    )
    lengths = found.select(pl.when("whole").then("length").otherwise(0)).to_series().to_numpy()
    standard, modbus = _checksums(raw, found["offset"].to_numpy() + 4, lengths)
    verdict = (
        pl.when(pl.col("whole") & (pl.col("sent") == pl.Series(standard)))
        .then(pl.lit("hj212"))
        .when(pl.col("whole") & (pl.col("sent") == pl.Series(modbus.byteswap())))
        .then(pl.lit("modbus-swapped"))
        .otherwise(pl.lit("bad"))
    )
    return found.select(
        *("offset", "data", "whole", "edition"),
        crc=verdict,
        is_encrypted=(pl.col("is_opaque") & (pl.col("edition") >= EDITION_2025)).fill_null(False),
    )


@cache
def _table() -> NDArray[np.uint16]:
    """Eight rounds with 0xA001, for each byte."""
    values = np.arange(256, dtype=np.uint16)
    for _ in range(8):
        values = np.where(values & 1, (values >> 1) ^ np.uint16(0xA001), values >> 1)
    return values


def _checksums(
    raw: NDArray[np.uint8], starts: NDArray[np.int64], lengths: NDArray[np.int64]
) -> tuple[NDArray[np.uint16], NDArray[np.uint16]]:
    """The standard's CRC and Modbus's, a byte at a time of all the packets at once."""
    order = np.argsort(-lengths, kind="stable")
    places, table = starts[order], _table()
    standard = np.full(len(order), 0xFFFF, np.uint16)
    modbus = standard.copy()
    still_going = np.searchsorted(-lengths[order], -np.arange(lengths.max(initial=0)))
    for position, count in enumerate(still_going):
        byte = raw[position:].take(places[:count])
        standard[:count] = table.take((standard[:count] >> 8) ^ byte)
        modbus[:count] = (modbus[:count] >> 8) ^ table.take((modbus[:count] & 0xFF) ^ byte)
    back = np.argsort(order)
    return standard[back], modbus[back]
