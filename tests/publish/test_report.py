"""report.html in a real browser, with no network."""

import os
import shutil

import polars as pl
import pytest
from playwright.sync_api import sync_playwright

from stackledger.quality.suites import suites
from stackledger.standards import reference
from support import cement, coal, hours, monitored, one, publish, read

HOSTILE = "</script><img src=x onerror=document.title='run'>{count}$&"


@pytest.fixture(scope="module")
def browser():
    found = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("chrome")
    if not found and not os.environ.get("CI"):
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield driver.chromium.launch(executable_path=found, args=quiet)


@pytest.fixture
def show(browser):
    faults, requests, pages = [], [], []

    def opened(warehouse, locale="en-GB", width=1240):
        page = browser.new_page(
            locale=locale, offline=True, viewport={"width": width, "height": 900}
        )
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", requests.append)
        page.goto((warehouse / "latest/report.html").as_uri())
        pages.append(page)
        return page

    yield opened
    for page in pages:
        page.close()
    assert (faults, len(requests)) == ([], len(pages))


def test_it_shows_the_published_totals_and_follows_the_pickers(show, demo):
    page = show(demo)
    national = one(read(demo, "uncertainty"), level="national", pollutant="so2")
    card = page.locator(".card").first.inner_text()
    assert all(f"{national[name]:,.0f}" in card for name in ("emitted", "p2_5", "p97_5"))
    assert "Made-up" in page.inner_text("header")

    page.select_option("#pollutant", "nox")
    provinces = (
        read(demo, "inventory_province").filter(pollutant="nox").sort("emitted", descending=True)
    )
    ranked = page.locator("#provinces .value").all_inner_texts()
    assert [text.rstrip("*") for text in ranked] == [
        f"{each:,.0f}" for each in provinces["emitted"]
    ]

    page.select_option("#province", "14")
    assert (
        f"in Shanxi emitted {one(provinces, province_code='14')['emitted']:,.0f} t"
        in page.inner_text("#summary")
    )
    plants = read(demo, "emissions").filter(pollutant="nox", province_code="14")
    first = plants.group_by("enterprise_id").agg(pl.col("emitted").sum())["emitted"].max()
    assert f"{first:,.0f}" in page.locator("#top tr").nth(1).inner_text()
    assert set(page.locator("#top td:nth-child(3)").all_inner_texts()) == {"Shanxi"}
    assert page.locator("canvas").count() == 3


def test_it_says_what_fine_particle_totals_leave_out(show, demo):
    assert (
        "Leaves out dust sources with no size data: 8"
        in show(demo).locator(".card").last.inner_text()
    )


def test_every_view_is_whole_in_both_languages_and_fits_a_phone(show, demo):
    page = show(demo, "zh-CN", width=390)
    assert page.inner_text("h1") == "2023 年工业源污染物排放清单"
    assert "河北省" in page.inner_text("#provinces")
    texts = page.evaluate(
        """() => ["en", "zh"].flatMap((language) => Object.keys(year().of).flatMap((pollutant) =>
            ["", "13", "61"].map((province) => {
                show({language, pollutant, province});
                return document.body.innerText;
            })))"""
    )
    for wrong in ("undefined", "NaN", "null", "report.", "Infinity", "{"):
        assert not [text for text in texts if wrong in text], wrong
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_users_text_stays_text_and_the_unknown_is_not_zero(show, tmp_path):
    unit = coal(enterprise_name=HOSTILE, sulfur_pct=None)
    survey = [unit, monitored(year=2022)]
    publish(
        tmp_path / "in",
        tmp_path / "w",
        survey=survey,
        hours=hours([1], year=2022),
        settings={"label": HOSTILE},
    )
    page = show(tmp_path / "w")
    assert "Unknown" in page.locator(".card").first.inner_text()
    assert "sulfur_pct is blank" in page.inner_text("#gaps")
    page.locator(".card").nth(1).click()
    assert HOSTILE in page.inner_text("#top")
    assert page.inner_text("#label") == HOSTILE
    assert "for want of coordinates" in page.inner_text("#map")
    assert page.locator("img").count() == 0
    page.select_option("#year", "2022")
    assert "2022" in page.title()


def test_an_enterprise_ranks_whole_and_under_the_sector_that_emits(show, tmp_path):
    survey = [
        cement(unit_id="1"),
        coal(unit_id="2"),
        coal(unit_id="3", region_code="32"),
        coal(enterprise_id="F", fuel_amount=1.5e6),
    ]
    publish(tmp_path / "in", tmp_path / "w", survey=survey)
    first = show(tmp_path / "w").locator("#top tr").nth(1).locator("td").all_inner_texts()
    assert first[1:5] == ["E", "Hebei / Jiangsu", "Thermal power", "273"]


def test_every_warning_has_a_title_in_both_languages():
    checks = (check for suite in suites().values() for check in suite.checks)
    words = reference.table("names/words").drop_nulls()
    assert words["key"].is_unique().all()
    assert {check.name for check in checks if not check.blocking} <= set(words["key"])
