"""Progress and messages, on stderr. Users' text is never read as markup.

Rich is loaded only when there is something to show.
"""

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Literal


def say(level: Literal["error", "warning", "note"], message: str) -> None:
    from rich.console import Console
    from rich.text import Text

    colour = {"error": "bold red", "warning": "yellow", "note": "cyan"}[level]
    Console(stderr=True, soft_wrap=True).print(Text.assemble((f"{level}: ", colour), message))


def showing_progress() -> AbstractContextManager[None]:
    from stackledger.cli import progress_bar

    return progress_bar.showing_progress()


@contextmanager
def saying_warnings(category: type[Warning]) -> Iterator[None]:
    """They come after the result, where they are seen."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", category)
        yield
    for warning in caught:
        if issubclass(warning.category, category):
            say("warning", str(warning.message))
