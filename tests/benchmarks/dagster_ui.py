"""Drives Dagster's UI in a real browser: `dagster_ui.py FOLDER`, which also gets screenshots.

After a run from the command line, it revises the survey, materialises one asset, and backfills two
years from the lineage page. It takes some minutes, so it is not among the tests.
"""

import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import dagster as dg
from playwright.sync_api import Error, sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1]))
import stackledger
from support import coal, free_port, read, write_inputs


def until(condition, what):
    for _ in range(600):
        with suppress(Error):
            if condition():
                print(what, flush=True)
                return
        time.sleep(1)
    sys.exit(f"never happened: {what}")


def drive(page, address, folder, instance):
    def succeeded():
        runs = instance.get_runs()
        assert not any(run.is_failure for run in runs)
        return sum(run.is_success for run in runs)

    def visit(path, picture, text):
        page.goto(address + path)
        page.get_by_text(text).first.wait_for()
        time.sleep(3)
        page.screenshot(path=folder / f"{picture}.png")

    until(lambda: page.goto(address) and succeeded() == 4, "the command's runs are in the history")
    visit("/runs", "history", "inventory")

    write_inputs(folder / "in", survey=[coal(year=each, fuel_amount=2e6) for each in (2022, 2023)])
    visit("/assets/survey_rows", "asset", "Latest materialization")
    page.get_by_role("button", name="Materialize").first.click()
    page.get_by_text("Launched run").wait_for()
    until(lambda: succeeded() == 5, "one asset is materialised alone")
    visit("/assets/carried_rows", "stale", "Unsynced")

    visit("/asset-groups", "lineage", "Materialize all")
    page.get_by_role("button", name="Materialize").first.click()
    page.get_by_role("button", name="All", exact=True).click()
    page.screenshot(path=folder / "backfill.png")
    page.get_by_role("button", name="Launch").last.click()
    until(
        lambda: succeeded() and len(stackledger.releases(folder / "w")) == 4,
        "two years are backfilled",
    )
    totals = read(folder / "w", "inventory_province").filter(pollutant="so2")["emitted"]
    assert totals.round(2).to_list() == [272.64, 272.64]


def main(folder):
    write_inputs(folder / "in", survey=[coal(year=2022), coal(year=2023)])
    stackledger.run(folder / "in", folder / "w")
    port = free_port()
    ui = [
        sys.executable,
        "-m",
        "stackledger",
        "ui",
        folder / "in",
        "-w",
        folder / "w",
        "--port",
        str(port),
    ]
    with subprocess.Popen(ui) as server, sync_playwright() as driver:
        try:
            quiet = ["--disable-background-networking"]
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
            page, address = (
                browser.new_page(viewport={"width": 1500, "height": 900}),
                f"http://127.0.0.1:{port}",
            )
            page.route(lambda url: not url.startswith(address), lambda route: route.abort())
            page.set_default_timeout(120_000)
            until(lambda: page.goto(address), "the UI is up")
            with dg.DagsterInstance.from_config(str(folder / "w/dagster")) as instance:
                try:
                    drive(page, address, folder, instance)
                finally:
                    page.screenshot(path=folder / "last.png")
        finally:
            server.terminate()


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
