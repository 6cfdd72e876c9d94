"""The page in a real browser."""

import base64
import io
import os
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import demultiple
import towed
from demultiple.qc.report import document, views
from demultiple.survey.spread import Spread

webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="chromium and chromedriver are not on PATH")

HOSTILE = '</script><img src=x onerror="document.title=1"> <b>@SCRIPT@ & $x$'
SPOILT = 13, 1, 5, 9, 17, 21, 25, 29, 33, 38  # the worst first, and more than the page keeps
FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    flags = [*FLAGS.split(), "disable-sync", "host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"user-data-dir={tmp_path_factory.mktemp('profile')}"] + ["no-sandbox"] * (os.geteuid() == 0)
    for flag in flags:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        window = {"width": 1366, "height": 650, "deviceScaleFactor": 1, "mobile": False}
        driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", window)
        yield driver


@pytest.fixture(scope="module")
def found():
    data, truth = towed.line()
    result = truth.copy()
    for k, shot in enumerate(SPOILT):
        result[shot] *= 0.6 + 0.03 * k
    return towed.collect(data, result, tpow=1)


@pytest.fixture
def page(browser, found, tmp_path):
    about = towed.about(found, HOSTILE + " caf\udce9", HOSTILE, [HOSTILE, "warning: shots 105 to 107 are odd"])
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
    return 2 * imread(io.BytesIO(part(page, "panel").screenshot_as_png))[22:-38, 76:-84, 0] - 1


def showing(page):
    return part(page, "panel").get_attribute("aria-label")


def point(page, canvas, x, y):
    """Moves the pointer to the pixel that two expressions of the script give."""
    box, (left, top) = part(page, canvas).rect, page.execute_script(f"return [{x}, {y}]")
    actions = webdriver.ActionChains(page, duration=0)
    actions.w3c_actions.pointer_action.move_to_location(round(box["x"] + left), round(box["y"] + top))
    return actions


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
    assert showing(page) == "Stack: Before" and ranges(page)[2:] == zoom[2:] and part(page, "gain").text.endswith("2")
    press(page, "0V")
    assert np.array_equal(picture(page), plain)


def test_every_view_draws_in_one_place_and_space_presses_only_a_button_reached_by_tab(page):
    buttons = part(page, "views").find_elements("tag name", "button")
    assert len(buttons) == 6
    box = part(page, "panel").rect
    assert box["width"] > 950 and box["height"] > 420
    for button in buttons:
        button.click()
        point(page, "panel", 500, 200).perform()
        assert part(page, "readout").text and part(page, "panel").rect == box
        before = picture(page)
        press(page, " ")
        assert before.std() > 0.02 and not np.array_equal(picture(page), before)
    part(page, "stronger").click()
    press(page, " ")
    assert part(page, "gain").text.endswith("1.4")
    layer = page.execute_script("byId('stronger').focus(); return state.layer")
    press(page, " ")
    assert part(page, "gain").text.endswith("2") and page.execute_script("return state.layer") == layer


def test_the_first_screen_has_the_answers_and_the_warnings_in_red(page):
    sections = part(page, "answers").find_elements("tag name", "section")
    assert [section.get_attribute("class") for section in sections] == ["bad", "bad", ""]
    warnings = part(page, "warnings")
    assert warnings.text == "shots 105 to 107 are odd" and warnings.rect["y"] + warnings.rect["height"] < 650
    assert warnings.value_of_css_property("color") == "rgba(179, 38, 30, 1)"
    assert "changed most; good from 1 up" in part(page, "numbers").text
    assert page.execute_script("return document.documentElement.scrollHeight") == 650


def test_the_readout_has_the_amplitudes_of_the_file(page):
    data, truth = (shots[22, 0, 152] for shots in towed.line())
    point(page, "panel", "drawn.panel.x.pixel(123)", "drawn.panel.y.pixel(0.608)").perform()
    place, values = part(page, "readout").text.split(": ")
    assert place == "Shot 123, Time (s) 0.608" and abs(data) > 0.15
    read = [float(value.split()[1]) for value in values.split(", ")]
    np.testing.assert_allclose(read, [data, truth, data - truth], rtol=0.03, atol=0.003)
    point(page, "panel", 20, 200).perform()
    assert not part(page, "readout").text


def test_every_shot_that_is_named_opens(page):
    links = part(page, "answers").find_elements("tag name", "button")
    assert [link.text for link in links[:2]] == ["114", "102"] and len(links) == 11
    for link in links[:8]:
        page.execute_script("arguments[0].click()", link)
        assert showing(page) == f"Shot {link.text}: Before"
    point(page, "line", "drawn.line.x.pixel(114)", "drawn.line.damage.pixel(line.damage[13])").click().perform()
    assert showing(page) == "Shot 114: Before"
    point(page, "line", "drawn.line.x.pixel(139)", "drawn.line.damage.pixel(line.damage[38])").perform()
    assert part(page, "readout").text.startswith("Shot 139: fall")
    webdriver.ActionChains(page).click().perform()
    assert showing(page) == "Near traces: Before" and "Shot 139 is not in the page" in part(page, "caption").text
    part(page, "find").send_keys("121\n")
    assert showing(page) == "Shot 121: Before"
    part(page, "find").send_keys("7\n")
    assert "They run from 101 to 140" in part(page, "caption").text


def test_a_reload_keeps_the_view(page):
    press(page, "vv3+" + webdriver.Keys.ARROW_RIGHT)
    point(page, "panel", 200, 100).click_and_hold().move_by_offset(300, 150).release().perform()
    before = showing(page), ranges(page), part(page, "gain").text
    page.refresh()
    assert (showing(page), ranges(page), part(page, "gain").text) == before and before[0].endswith("Removed")


def test_a_view_is_saved_and_printed_and_velocities_are_copied(page, found, tmp_path):
    page.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    part(page, "save").click()
    for _ in range(200):
        if saved := [*tmp_path.glob("*Near-traces-Before.png")]:
            break
        time.sleep(0.05)
    slide = imread(saved[0])
    assert slide.shape[:2] == (1080, 1920) and slide[..., 3:].min(initial=1) == 1 and slide[10:60, :, 0].min() < 0.3

    printed = base64.b64decode(page.print_page())
    assert b"/Subtype /Image" in printed
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert not part(page, "save").is_displayed() and part(page, "answers").is_displayed()
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})

    part(page, "copy").click()
    page.execute_script("byId('table').readOnly = false; byId('table').value = ''")
    part(page, "table").send_keys(webdriver.Keys.CONTROL, "v")
    assert part(page, "table").get_attribute("value") == found.picks and found.picks.startswith("CDP\tTime (s)")


def test_a_map_leads_to_a_shot_and_cable(browser, tmp_path):
    data, truth, _ = towed.survey("d.sgy")
    demultiple.subqc("d.sgy", truth.reshape(-1, data.shape[-1]), output="r.html", shot=2003, vnmo=1500)
    browser.get(Path("r.html").absolute().as_uri())
    assert len(browser.find_elements("css selector", "#answers .good")) == 2
    at = (f"drawn.panel.{axis}.pixel(report.map.{way}[35])" for axis, way in (("x", "east"), ("y", "north")))
    point(browser, "panel", *at).click().perform()
    assert showing(browser) == "Shot 2003 cable 3: Before"
    press(browser, "v" * 8)
    assert not browser.get_log("browser")


def test_words_stay_text_and_nothing_is_loaded(page):
    assert page.title == part(page, "title").text == HOSTILE + " café"
    assert part(page, "notes").text == HOSTILE and HOSTILE in part(page, "facts").text
    assert "madagascar-demultiple " in part(page, "facts").text
    assert not page.find_elements("css selector", "img, b, [src], [href]")
    assert page.execute_script("return performance.getEntriesByType('resource')") == []


def test_the_page_says_why_views_are_missing(browser, tmp_path):
    found = towed.collect(*towed.line(3), lambda shot: Spread())
    (tmp_path / "r.html").write_bytes(document.render(found, towed.about(found), "html"))
    browser.get((tmp_path / "r.html").as_uri())
    assert "Stack: left out, because there are no offsets" in part(browser, "missing").text
    assert "Stack" not in part(browser, "views").text and not browser.get_log("browser")
