"""Progress and messages, on stderr. Users' text is never read as markup.

Rich is loaded only when there is something to show.
"""

from contextlib import AbstractContextManager
from typing import Literal


def say(level: Literal["error", "warning", "note"], message: str) -> None:
    from rich.console import Console
    from rich.text import Text

    colour = {"error": "bold red", "warning": "yellow", "note": "cyan"}[level]
    Console(stderr=True, soft_wrap=True).print(Text.assemble((f"{level}: ", colour), message))


def showing_progress() -> AbstractContextManager[None]:
    from stackledger.cli import progress_bar

    return progress_bar.showing_progress()
