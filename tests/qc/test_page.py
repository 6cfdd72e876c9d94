"""The page in a real browser."""

import io
import os
import shutil

import numpy as np
import pytest
from matplotlib.image import imread

import towed
from demultiple.qc.report import document, views
from demultiple.survey.spread import Spread

webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="chromium and chromedriver are not on PATH")

HOSTILE = '</script><img src=x onerror="document.title=1"> <b>@SCRIPT@ & $x$'
FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    flags = [*FLAGS.split(), "disable-sync", "window-size=1300,1000", "host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"user-data-dir={tmp_path_factory.mktemp('profile')}"] + ["no-sandbox"] * (os.geteuid() == 0)
    for flag in flags:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


@pytest.fixture(scope="module")
def found():
    data, truth = towed.line()
    result = truth.copy()
    result[13] *= 0.7
    return towed.collect(data, result, tpow=0)


@pytest.fixture
def page(browser, found, tmp_path):
    about = document.about(HOSTILE + " caf\udce9", {"Command": HOSTILE}, [HOSTILE])
    (tmp_path / "r.html").write_bytes(document.render(found, about, "html"))
    browser.get((tmp_path / "r.html").as_uri())
    yield browser
    assert not browser.get_log("browser")  # no error, and nothing that the page's policy had to block


def part(page, name):
    return page.find_element("id", name)


def press(page, keys):
    webdriver.ActionChains(page).send_keys(keys).perform()


def picture(page):
    """What is inside the axes, from -1 (black) to 1 (white)."""
    return 2 * imread(io.BytesIO(part(page, "panel").screenshot_as_png))[22:-38, 64:-24, 0] - 1


def showing(page):
    return part(page, "panel").get_attribute("aria-label")


def ranges(page):
    return page.execute_script("const {x, y} = drawn.panel; return [x.low, x.high, y.low, y.high]")


def test_one_key_flips_the_right_samples_at_one_clip(page, found):
    (near,) = found.panels[views.NEAR]
    for name, layer in zip(views.LAYERS, near.layers, strict=True):
        assert showing(page) == f"Near traces: {name}"
        seen = picture(page)
        rows, columns = (np.int_((np.arange(n) + 0.5) * m / n) for n, m in zip(layer.T.shape, seen.shape, strict=True))
        assert np.abs(seen[np.ix_(rows, columns)] - np.clip(layer.T / near.clip, -1, 1)).mean() < 0.025
        press(page, " ")
    for keys, layer in (("", "Before"), ("f", "After"), ("f", "Before"), ("3", "Removed")):
        press(page, keys)
        assert showing(page).endswith(layer)


def test_zoom_and_clip_carry_over(page):
    whole, plain = ranges(page), picture(page)
    press(page, "++")
    assert picture(page).std() > 1.2 * plain.std()
    drag = webdriver.ActionChains(page).move_to_element_with_offset(part(page, "panel"), -200, -100)
    drag.click_and_hold().move_by_offset(300, 150).release().perform()
    zoom, first = ranges(page), picture(page)
    assert whole[0] < zoom[0] < zoom[1] < whole[1] and whole[2] < zoom[2] < zoom[3] < whole[3]
    press(page, " ")
    assert ranges(page) == zoom and not np.array_equal(picture(page), first)
    press(page, "  ")
    assert np.array_equal(picture(page), first)
    press(page, "v")
    assert showing(page) == "Stack: Before" and ranges(page)[2:] == zoom[2:] and "0.5" in part(page, "clip").text
    press(page, "0V")
    assert np.array_equal(picture(page), plain)


def test_every_view_draws_and_space_does_not_press_its_button(page):
    buttons = part(page, "views").find_elements("tag name", "button")
    assert len(buttons) == 6
    for button in buttons:
        button.click()
        before = picture(page)
        press(page, " ")
        assert before.std() > 0.02 and not np.array_equal(picture(page), before)
    part(page, "stronger").click()
    press(page, " ")
    assert part(page, "clip").text.endswith("0.71")


def test_the_curve_leads_to_the_doubtful_shot(page):
    assert part(page, "verdict").text.endswith(": 114")
    at = page.execute_script("return drawn.line.x.pixel(114)") - part(page, "line").size["width"] / 2
    webdriver.ActionChains(page).move_to_element_with_offset(part(page, "line"), round(at), 0).click().perform()
    assert showing(page) == "Gather 114: Before"
    assert [button.text for button in page.find_elements("css selector", "button.doubtful")] == ["Gather 114"]
    press(page, webdriver.Keys.ARROW_RIGHT)
    assert showing(page) == "Gather 121: Before"


def test_words_stay_text_and_nothing_is_loaded(page):
    assert page.title == part(page, "title").text == HOSTILE + " café"
    assert part(page, "notes").text == HOSTILE and HOSTILE in part(page, "facts").text
    assert "madagascar-demultiple " in part(page, "facts").text
    assert not page.find_elements("css selector", "img, b, [src], [href]")
    assert page.execute_script("return performance.getEntriesByType('resource')") == []


def test_the_page_says_why_views_are_missing(browser, tmp_path):
    found = towed.collect(*towed.line(3), lambda shot: Spread())
    (tmp_path / "r.html").write_bytes(document.render(found, views.About("bare"), "html"))
    browser.get((tmp_path / "r.html").as_uri())
    assert "Stack: left out, because there are no offsets" in part(browser, "missing").text
    assert "Stack" not in part(browser, "views").text and not browser.get_log("browser")
