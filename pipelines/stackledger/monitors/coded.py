"""A column of text as an array of small numbers, which the hourly rules can index and compare."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from stackledger.monitors import arrays


class Coded(NamedTuple):
    """Each code is a place in `words`. The first word is empty, and stands for a blank."""

    codes: np.ndarray
    words: Sequence[str]

    @classmethod
    def of(cls, texts: pa.ChunkedArray) -> "Coded":
        """Each chunk has a dictionary of its own."""
        places = {"": 0}
        numbers = [
            [places.setdefault(word, len(places)) for word in chunk.dictionary.to_pylist()]
            for chunk in texts.chunks
        ]
        small = np.min_scalar_type(len(places))
        parts = [np.zeros(0, small)]
        for own, chunk in zip(numbers, texts.chunks, strict=True):
            if len(own) == 1 and not chunk.null_count:
                parts.append(np.full(len(chunk), own[0], small))
                continue
            indices = pl.Series(chunk.indices)
            if chunk.null_count:
                indices = indices.fill_null(len(own))
            parts.append(np.array([*own, 0], small).take(indices.to_numpy()))
        return cls(np.concatenate(parts), list(places))

    def text(self) -> pa.DictionaryArray:
        codes = self.codes.astype(np.int32, copy=False).ravel()
        words = pl.Series(self.words, dtype=pl.String).to_arrow().cast(pa.string())
        return pa.DictionaryArray.from_arrays(arrays.of(codes, codes > 0), words, safe=False)

    def mapped(self, of: Callable[[str], int], dtype: type = np.uint8) -> np.ndarray:
        """Each word is looked at once. A blank gives 0."""
        return np.array([0, *map(of, self.words[1:])], dtype).take(self.codes)

    def where(self, holds: Callable[[str], bool]) -> np.ndarray:
        """The places, in the flattened codes, of the words that this holds for."""
        if not any(map(holds, self.words[1:])):
            return np.zeros(0, np.int64)
        return np.flatnonzero(self.mapped(holds))
