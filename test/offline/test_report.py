"""The report, in real Chromium."""

import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait
from small_recordings import car, road, run, two_cars, write_csv

from reasonable_motion_ros import Config, Predictor
from reasonable_motion_ros.offline.recordings import open_recording
from reasonable_motion_ros.offline.report import Clip

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1300,900"
)


class Page:
    def __init__(self, driver):
        self.driver, self.script = driver, driver.execute_script

    def open(self, path):
        self.driver.get(path.as_uri())
        self.wait_for(lambda: self.script("return Boolean(window.report)"))

    def wait_for(self, condition):
        WebDriverWait(self.driver, 30, 0.05).until(lambda _: condition())

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def __getitem__(self, selector):
        return self.all(selector)[0]

    def pixel(self, x, y):
        return self.script(f"return report.view.toScreen([{x}, {y}])")

    def colour(self, x, y):
        place = ", ".join(map(str, self.pixel(x, y)))
        return self.script(f"return [...report.view.context.getImageData({place}, 1, 1).data]")[:3]

    def point_at(self, x, y):
        (left, top), size = self.pixel(x, y), self["canvas"].size
        offset = round(left - size["width"] / 2), round(top - size["height"] / 2)
        return ActionChains(self.driver, 0).move_to_element_with_offset(self["canvas"], *offset)


def program_on_path(name, package):
    """`make test` asks for no browser, but CI must have one."""
    give_up = pytest.fail if os.environ.get("CI") else pytest.skip
    return shutil.which(name) or give_up(f"install {package}")


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = program_on_path("chromium", "chromium")
    for flag in FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    program = program_on_path("chromedriver", "chromium-driver")
    with webdriver.Chrome(options, webdriver.ChromeService(program)) as driver:
        yield driver


@pytest.fixture
def page(browser):
    yield (page := Page(browser))
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
    assert page.script("return performance.getEntriesByType('resource')") == []


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    words = ["--report", folder / "a.html", "--profile", "paper"]
    assert run("replay", two_cars(folder / "a.csv"), *words) == 0
    return folder / "a.html"


def test_the_road_and_the_modes_are_drawn_and_a_click_explains(page, replayed):
    page.open(replayed)
    assert page.colour(100, 0) == [211, 215, 221]
    assert page.colour(100, -8) == [245, 246, 243]
    assert page.colour(70.5, 3.5) != [211, 215, 221]

    page.point_at(10.5, 3.5).click().perform()
    assert page["#panel h2"].text == "Track 2"
    assert page[".mode.chosen"].text.endswith("18.0 m")
    next(row for row in page.all(".mode") if row.text.startswith("LC[R]")).click()
    assert "lane change right" in page["#panel table"].text
    assert str(road()[1]) in page[".chips"].text
    assert "right" in page[".why"].text
    assert "stable model" in page["#panel"].text

    page.point_at(100, -8).click().perform()
    assert len(page.all(".track")) == 2


def test_slider_play_pan_and_zoom(page, replayed):
    page.open(replayed)
    page["#slider"].send_keys(Keys.END, *[Keys.ARROW_LEFT] * 5)
    assert page["#time"].text == "6.50 s"
    page["#play"].click()
    page.wait_for(lambda: page["#time"].text == "7.00 s" and page["#play"].text == "Play")

    start = page.pixel(50, 0)
    page.point_at(50, 0).click_and_hold().move_by_offset(40, 25).release().perform()
    assert page.pixel(50, 0) == pytest.approx([start[0] + 40, start[1] + 25])
    metre = page.pixel(51, 0)[0] - page.pixel(50, 0)[0]
    page["#zoom-in"].click()
    assert page.pixel(51, 0)[0] - page.pixel(50, 0)[0] == pytest.approx(1.5 * metre)


def test_an_evaluation_lists_metrics_and_worst_cases_and_text_stays_text(page, tmp_path):
    markup = "</script><img src=x onerror=document.title=1>$data"
    rows = car("1", range(71)) + car(markup, range(71), y=3.5, acceleration=1, kind="<b>tram</b>")
    path = write_csv(tmp_path / "<i>&amp;.csv", rows)
    assert run("evaluate", path, "--profile", "paper", "--report", tmp_path / "a.html") == 0
    page.open(tmp_path / "a.html")
    assert page["h1"].text.endswith("<i>&amp;.csv")
    assert "minFDE1 (m) 9.00" in page["#metrics"].text
    assert "<b>tram</b>" in page[".warning"].text

    page["#tab-scene"].click()
    assert (page["#panel h2"].text, page["#time"].text) == (f"Track {markup}", "1.00 s")
    assert page[".case.chosen"].text.endswith("18.0 m")
    page.all(".case")[1].click()
    assert page["#panel h2"].text == "Track 1"
    assert page.all("img, b, h1 i") == []


def test_a_recording_with_no_map_is_shown_too(page, tmp_path):
    path = write_csv(tmp_path / "a.csv", car("1", range(3)), with_map=False)
    assert run("replay", path, "--report", tmp_path / "a.html") == 0
    page.open(tmp_path / "a.html")
    assert "no map was found" in page["#panel .warning"].text
    page[".track"].click()
    assert "Fallback:" in page["#panel"].text


def test_a_long_clip_is_thinned_evenly_to_its_size(tmp_path):
    recording = open_recording(write_csv(tmp_path / "a.csv", car("1", range(300)), False))
    predictor, clip = Predictor(None), Clip("long", Config(), max_characters=20_000)
    for frame in recording.frames():
        frame.show_to(predictor)
        clip.add(frame, predictor.predict())
    texts = [still.text for still in clip.finish()]
    assert 8_000 < sum(map(len, texts)) <= 20_000
    stamps = [json.loads(text)["stamp"] for text in texts]
    assert stamps == [step / 10 for step in range(0, 300, clip.stride)]


def test_modes_are_listed_under_their_manoeuvre_with_its_whole_probability(page, tmp_path):
    path = write_csv(tmp_path / "a.csv", car("1", range(3)))
    assert run("replay", path, "--report", tmp_path / "a.html") == 0
    page.open(tmp_path / "a.html")
    listed = page[".track .figure"].text
    page[".track"].click()
    first = page[".manoeuvre"]
    parts = [row.text.split()[-2] for row in first.find_elements("css selector", ".mode")]
    assert page[".whole"].text.split() == ["KEEP", listed] and len(parts) > 1
    assert sum(int(part[:-1]) for part in parts) == pytest.approx(int(listed[:-1]), abs=3)
