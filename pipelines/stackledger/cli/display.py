"""Progress and messages, on stderr. Users' text is never read as markup.

Rich is loaded only when there is something to show.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Literal

_LEVELS = {"error": ("bold red", "错误"), "warning": ("yellow", "警告"), "note": ("cyan", "提示")}


def say(level: Literal["error", "warning", "note"], message: str, language: str = "en") -> None:
    from rich.console import Console
    from rich.text import Text

    colour, chinese = _LEVELS[level]
    label = f"{chinese}：" if language == "zh" else f"{level}: "
    Console(stderr=True, soft_wrap=True).print(Text.assemble((label, colour), message))


def showing_progress(worded: Callable[[str], str] = str) -> AbstractContextManager[None]:
    from stackledger.cli import progress_bar

    return progress_bar.showing_progress(worded)


@contextmanager
def saying_warnings(category: type[Warning]) -> Iterator[None]:
    """They come after the result, where they are seen."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", category)
        yield
    for warning in caught:
        if issubclass(warning.category, category):
            say("warning", str(warning.message))
