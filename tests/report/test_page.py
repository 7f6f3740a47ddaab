"""report.html in Chromium, which can reach no host."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

import mopf
from mopf.case.columns import Branch
from mopf.fronts.failures import Failure
from mopf.maps.scene import BUS_SHADES
from mopf.report import Sweep, packing, write_report
from tests.report.reading import HOSTILE_NAMES

FLAGS = (
    "--headless=new",
    "--no-sandbox",
    "--disable-dev-shm-usage",
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-extensions",
    "--disable-component-update",
    "--disable-features=InitialWebUI,WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI",
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1400,1000",
)


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in FLAGS:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


class Page:
    def __init__(self, browser, folder):
        self.browser, self.folder = browser, folder

    def open(self, outcome):
        """Away from its folder, as a colleague gets it."""
        alone = write_report(outcome, self.folder / "out").rename(self.folder / "alone.html")
        self.browser.get(alone.as_uri())
        WebDriverWait(self.browser, 60, 0.02).until(lambda _: not self.texts("[aria-busy]"))

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
        return self.browser.execute_script(script, selector)

    def column(self, table, name):
        script = """
            const [id, name] = arguments, table = document.querySelector(`#${id} table`);
            const names = [...table.querySelectorAll("th span")].map((e) => e.textContent);
            const place = names.indexOf(name);
            return [...table.tBodies[0].rows].map((row) => row.cells[place].textContent);
        """
        return self.browser.execute_script(script, table, name)

    def numbers(self, table, name):
        return [float(cell or "nan") for cell in self.column(table, name)]

    def click_point(self, row):
        dot = self.find(f"circle.point:nth-of-type({row + 1})")
        ActionChains(self.browser, duration=0).click(dot).perform()

    def places(self):
        script = (
            "return [...document.querySelectorAll('.point')].map((e) => e.getBoundingClientRect())"
        )
        return np.array([[box["x"], -box["y"]] for box in self.browser.execute_script(script)])


@pytest.fixture
def page(browser, tmp_path):
    yield Page(browser, tmp_path)
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def assert_shows(page, front, row):
    result = front.results[row]
    assert page.texts("#chosen") == [f"Point {row + 1} of {len(front)}"]
    assert page.numbers("generators", "pg") == pytest.approx(result.pg, abs=0.005)
    assert page.numbers("buses", "vm") == pytest.approx(result.vm[:12], abs=5e-5)
    assert page.numbers("buses", "lmp") == pytest.approx(result.lmp[:12], rel=1e-4)
    assert page.column("binding_limits", "where") == [limit.where for limit in result.binding[:12]]
    rates = page.numbers("trade_off_rates", "costs")
    assert rates == pytest.approx(front.trade_offs[row, 1:], rel=5e-3)


def test_a_click_or_a_key_changes_the_tables_and_charts(page, front):
    page.open(front)
    assert_shows(page, front, front.compromise_row())
    chart = page.find("#pg-chart").get_property("innerHTML")
    page.click_point(0)
    assert_shows(page, front, 0)
    assert page.find("#pg-chart").get_property("innerHTML") != chart
    page.find("body").send_keys(Keys.LEFT, Keys.RIGHT, Keys.RIGHT)
    assert_shows(page, front, 2)
    page.find("#compromise").click()
    assert_shows(page, front, front.compromise_row())


def test_a_branch_without_a_rating_stays_blank_at_every_point(page, front):
    branch = front.case.branch.copy()
    branch[1, Branch.RATE_A] = 0
    case = front.case.replace(branch=branch)
    page.open(replace(front, results=tuple(replace(r, case=case) for r in front.results)))
    page.click_point(len(front) - 1)
    assert_shows(page, front, len(front) - 1)
    assert [bool(cell) for cell in page.column("branches", "of_rating")[:3]] == [True, False, True]


def test_any_two_of_three_indices_can_be_the_axes(page, surface):
    page.open(surface)
    Select(page.find("#across")).select_by_visible_text("voltage-deviation")
    Select(page.find("#up")).select_by_visible_text("cost")
    for drawn, values in zip(page.places().T, surface.values.T[[2, 0]], strict=True):
        assert np.corrcoef(drawn, values)[0, 1] > 0.9999


def test_a_table_turns_sorts_and_finds(page, result):
    page.open(result)
    assert not page.find("#chooser").is_displayed()
    page.find("#buses [aria-label='Later rows']").click()
    assert page.numbers("buses", "bus") == list(range(13, 25))
    page.find("#buses [aria-label='Sort by vm']").click()
    assert page.numbers("buses", "vm") == pytest.approx(sorted(result.vm)[:12], abs=5e-5)
    page.find("#branches input").send_keys("30")
    assert page.column("branches", "branch") == ["30", "38", "39"]


def test_names_stay_text(page, hostile):
    page.open(hostile)
    assert page.browser.title == f"{hostile.case.name}: optimal power flow"
    assert (*page.column("buses", "name"), *page.column("branches", "name")) == HOSTILE_NAMES
    assert not page.texts("img")


def test_limits_that_are_passed_are_marked(page, result):
    page.open(replace(result, vm=np.where(np.arange(30) == 3, 0.9, 1.0)))
    assert page.texts("#buses .beyond") == ["0.9000"]
    assert "1 beyond" in page.find("#vm-chart").text


def test_failed_subproblems_are_shown(page, front):
    failure = Failure("infeasible", "the best cost with loss <= 1 MW")
    page.open(replace(front, failures=(failure,), message="1 subproblem failed"))
    assert page.find("#note").text == "1 subproblem failed"
    assert page.column("failures", "subproblem") == [failure.subproblem]


def test_security_findings_are_shown(page, secure):
    page.open(secure)
    assert "branch 13 (9-11)" in page.column("outages", "outage")
    assert "price of security" in page.texts("#totals dt")


def test_a_sweep_may_have_words_for_values_and_grids_of_any_size(page, result, hostile):
    failed = mopf.NotConverged("<b>stalled</b>")
    page.open(Sweep("case", ["large", "hard", "small"], [result, failed, hostile]))
    page.click_point(1)
    assert page.numbers("generators", "pg") == pytest.approx(hostile.pg, abs=0.005)
    assert page.column("failures", "cause") == ["<b>stalled</b>"]


def test_a_sweep_without_any_answer_still_says_why(page):
    page.open(Sweep("load", [9], [mopf.NotConverged("stalled")]))
    assert page.column("failures", "cause") == ["stalled"]


def test_a_batch_shows_series_duration_curves_and_its_failed_step(page, batch):
    page.open(batch)
    assert page.column("failures", "time") == ["2025-06-01 11:00"]
    costs = [batch[k].objective for k in (0, 1, 3, 4)]
    assert page.numbers("totals", "total")[0] == pytest.approx(sum(costs) / 2, rel=1e-5)
    assert page.find("#series-0 .line").get_attribute("d").count("M") == 2
    assert page.find("#series-0 .failed").get_attribute("d").count("M") == 1
    stairs = page.find("#series-0 .duration").get_attribute("d").split("V")[1:]
    heights = [-float(stair.split("H")[0]) for stair in stairs]
    assert np.corrcoef(heights, sorted(costs, reverse=True))[0, 1] == pytest.approx(1, abs=1e-4)
    assert page.texts(".frequency span")[1] == "100.0 %"


def test_a_long_batch_is_drawn_by_intervals(page):
    levels = 0.9 + 0.05 * np.sin(np.arange(1000))
    page.open(mopf.solve_many(mopf.load_case("four_bus"), mopf.Profiles(levels)))
    assert page.find("#series-0 .band").get_attribute("d").count("M") == 334
    assert "step: mean and range of each 3 steps" in page.texts("#series-0 .title")


def test_a_batch_with_no_solution_lists_its_failures(page, ieee30):
    page.open(mopf.solve_many(ieee30, mopf.Profiles([1.6])))
    assert page.column("failures", "status") == ["infeasible"]


def heights_of(path):
    return np.array([-float(x.split()[1]) for x in path.get_attribute("d")[1:].split("L")])


def test_a_schedule_shows_dispatch_state_of_charge_and_prices(page, day):
    page.open(day)
    assert page.texts("#schedule-dispatch .key")[-2].strip() == "storage"
    for line, values in (
        ("#schedule-dispatch .load", day.pd.sum(axis=1).repeat(2)),
        ("#schedule-state-of-charge .first", np.r_[30, day.energy[:, 0]]),
        ("#schedule-prices .second", day.energy_price[:, 0].repeat(2)),
    ):
        drawn = heights_of(page.find(f"{line}.line"))
        assert np.corrcoef(drawn, values)[0, 1] == pytest.approx(1, abs=1e-3)
    assert page.column("limits", "unit") == ["t", "MW"]
    ActionChains(page.find("body").parent).move_to_element(
        page.find("#schedule-dispatch svg")
    ).perform()
    assert "load: 272.1 MW" in page.find("#tooltip").text


def test_the_charts_of_a_front_of_schedules_follow_the_point(page, days):
    page.open(days)
    before = heights_of(page.find("#schedule-prices .line.first"))
    page.find("#previous").click()
    assert (heights_of(page.find("#schedule-prices .line.first")) != before).any()
    day = days.results[days.compromise_row() - 1]
    assert page.numbers("storage", "energy") == pytest.approx(day.energy[:, 0], abs=0.01)


SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1)]


def corner(page):
    """How far, in pixels, the corners of a square grid are from the middle of the map."""
    return page.find("#map canvas").size["height"] / 2 - 22


def hover(page, x, y):
    """The tooltip at a place from the middle of the map, with y upwards."""
    moves = ActionChains(page.browser, duration=0)
    moves.move_to_element_with_offset(page.find("#map canvas"), round(x), round(-y)).perform()
    return page.find("#tooltip").text


def colour_at(page, x, y):
    script = """
        const [x, y] = arguments, canvas = document.querySelector("#map canvas");
        const place = [canvas.width / 2 + x, canvas.height / 2 - y];
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        return [...copy.getImageData(...place, 1, 1).data];
    """
    return "#{:02x}{:02x}{:02x}".format(*page.browser.execute_script(script, x, y))


def after_drawing(page):
    page.browser.execute_async_script("requestAnimationFrame(arguments[0])")


def test_the_map_has_its_colours_and_keeps_names_as_text(page, hostile):
    states = {"vm": np.array([1.02, 0.97, 1.04, 1.0]), "lmp": np.array([40.0, 30, 35, 20])}
    hostile = replace(hostile, case=hostile.case.with_coordinates(SQUARE), **states)
    page.open(hostile)
    places = corner(page) * np.array(SQUARE)
    for row, place in enumerate(places):
        text = hover(page, *place)
        assert text.startswith(f"bus {row + 1} {HOSTILE_NAMES[row]}\n{hostile.vm[row]:.4f} pu")
    middle = places[hostile.case.bus_rows(hostile.case.branch[1, :2])].mean(axis=0)
    assert f"{HOSTILE_NAMES[5]}\n{hostile.loading[1]:.2f} MVA" in hover(page, *middle)
    assert not page.texts("img")
    for choice, values in (("Voltage", hostile.vm), ("Price", hostile.lmp)):
        Select(page.find("#map-colour")).select_by_visible_text(choice)
        assert colour_at(page, *places[values.argmin()]) == BUS_SHADES[0]
        assert colour_at(page, *places[values.argmax()]) == BUS_SHADES[-1]
    assert "price [$/MWh]" in page.find("#map .keys").text


def test_the_map_zooms_and_moves(page, hostile):
    page.open(mopf.power_flow(hostile.case.with_coordinates(SQUARE)))
    assert page.texts("#map-colour option") == ["Voltage"]
    canvas, side = page.find("#map canvas"), round(corner(page))
    moves = ActionChains(page.browser, duration=0)
    moves.move_to_element_with_offset(canvas, side, -side).click().perform()
    moves.scroll_from_origin(ScrollOrigin.from_element(canvas, side, -side), 0, -200).perform()
    WebDriverWait(page.browser, 10, 0.02).until(lambda _: page.texts("canvas.zoomed"))
    after_drawing(page)
    assert hover(page, side, side).startswith("bus 3")
    assert hover(page, -side, -side).startswith("branch 4 (2-4)")  # which crosses the middle
    moves.move_to_element(canvas).click_and_hold().move_by_offset(-100, 50).release().perform()
    after_drawing(page)
    assert hover(page, side - 100, side - 50).startswith("bus 3")
    page.find("[aria-label='Show the whole grid']").click()
    after_drawing(page)
    assert hover(page, -side, -side).startswith("bus 1")


def test_the_map_and_the_prices_follow_the_point(page, front):
    places = np.random.default_rng(0).uniform(-0.9, 0.9, (30, 2))
    places[-2:] = SQUARE[::2]
    case = front.case.with_coordinates(places)
    page.open(replace(front, results=tuple(replace(r, case=case) for r in front.results)))
    pictures = set()
    for row in (0, len(front) - 1):
        page.click_point(row)
        result = front.results[row]
        assert f"bus 30\n{result.vm[29]:.4f} pu" in hover(page, corner(page), corner(page))
        highest = sum(limit.kind == "vm_max" for limit in result.binding)
        assert f"upper voltage limit ({highest})" in page.find("#map .keys").text
        dots = page.find("#lmp-chart .dots").get_attribute("d").split("M")[1:]
        heights = [-float(dot.split("V")[1]) for dot in dots]
        assert np.corrcoef(heights, result.lmp)[0, 1] > 0.9999
        pictures.add(
            page.browser.execute_script("return document.querySelector('canvas').toDataURL()")
        )
    assert len(pictures) == 2


@pytest.mark.filterwarnings("ignore:.*islands with no load")
def test_the_map_counts_what_is_out_and_overloaded(page, ieee30):
    case = ieee30.with_loads({26: 0})
    flow = mopf.power_flow(case.with_outage(branches=[(25, 26), (1, 3)]))
    page.open(flow)
    overloaded = (flow.loading > ieee30.branch[:, Branch.RATE_A]).sum()
    for words in ("out of service (2)", "bus not energised (1)", f"overloaded ({overloaded})"):
        assert words in page.find("#map .keys").text


def test_the_map_has_dc_lines(page, hostile):
    dcline = [[1, 4, 1, 10, 0, 0, 0, 1, 1, 10, 10, 0, 0, 0, 0, 0, 0]]
    page.open(mopf.solve(hostile.case.replace(dcline=dcline).with_coordinates(SQUARE)))
    assert hover(page, -corner(page), 0).endswith("MVA\nDC line 1 (1-4)\n10.00 MW")


def test_the_rounded_numbers_of_a_large_page_keep_their_digits(page, front, monkeypatch):
    monkeypatch.setattr(packing, "MANY", 100)
    page.open(front)
    for row in (0, len(front) - 1):
        page.click_point(row)
        assert_shows(page, front, row)
        result = front.results[row]
        assert page.numbers("branches", "qt") == pytest.approx(result.qt[:12], abs=0.005)
