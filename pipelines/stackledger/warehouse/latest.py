"""A copy of the current release's report and feeds, at a path that does not change."""

import shutil
from pathlib import Path

from stackledger.support import progress
from stackledger.warehouse.layout import Release, Warehouse
from stackledger.warehouse.switch import move


def is_current(warehouse: Warehouse, release: Release) -> bool:
    marker = warehouse.latest / "RELEASE"
    return marker.is_file() and marker.read_bytes().strip() == release.path.name.encode()


def refresh(warehouse: Warehouse, release: Release) -> None:
    """Each file is replaced in one step, and RELEASE last. The caller holds the draft.

    The release is published by now, so a failure here is a warning, and the next run mends it.
    """
    if is_current(warehouse, release):
        return
    wanted = [*release.path.glob("feeds/*"), *release.path.glob(release.report.name)]
    names = {path.relative_to(release.path): path for path in wanted} | {
        Path("RELEASE"): warehouse.pointer
    }
    try:
        (warehouse.latest / "RELEASE").unlink(missing_ok=True)
        if not wanted:
            # A release from before there were feeds must not seem to have a later one's.
            shutil.rmtree(warehouse.latest / "feeds", ignore_errors=True)
            (warehouse.latest / release.report.name).unlink(missing_ok=True)
        for name, path in names.items():
            _copy(path, warehouse.latest / name, warehouse.draft / "copy")
    except OSError as error:
        progress.log.warning("%s is not up to date: %s", warehouse.latest, error)


def _copy(source: Path, target: Path, scratch: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, scratch)
    move(scratch, target)
