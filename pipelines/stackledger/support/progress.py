"""Progress goes to a logger: the command line shows it, and a program may."""

import logging

log = logging.getLogger("stackledger.progress")


def report(task: str, done: float | None = None) -> None:
    """Say what is being done and, for long work, what share of it is finished."""
    log.info(task if done is None else f"{task}: {done:.0%}", extra={"done": done})
