"""The report in a real browser, and the plots."""

import numpy as np
import pytest
from matplotlib import image
from matplotlib.figure import Figure
from steering_support import pumping_simulator

from kitegen.contract.modes import MODES
from kitegen.reference.heading.tracker import Gains
from kitegen.report import flight_plots, margins, style
from kitegen.report.page import write_report
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.scenario import Scenario
from kitegen.sim.simulator import Simulator
from kitegen.tuning.robustness import Requirements

from support import kitegen, kitegen_json, tool, unavailable

MARKUP = "</script></pre><img src=x onerror=\"document.title='run'\"> $\\oops$ & {{ 1 }}"
# The mean x of the canvas's pixels that have nearly this colour.
MIDDLE_OF_COLOUR = """(colour) => {
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const { data, width } = copy.getImageData(0, 0, canvas.width, canvas.height);
    const found = [];
    for (let i = 0; i < data.length; i += 4) {
        if (colour.every((part, k) => Math.abs(data[i + k] - part) < 30)) found.push(i / 4 % width);
    }
    return found.reduce((a, b) => a + b, 0) / found.length;
}"""
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def simulator(built):
    return Simulator(built())


@pytest.fixture(scope="module")
def flight(simulator):
    return simulator.fly(changed(Scenario(), {"description": MARKUP, "duration": 180}))


@pytest.fixture(scope="module")
def report(simulator, flight, tmp_path_factory):
    file = tmp_path_factory.mktemp("report") / "report.html"
    write_report(flight, simulator.manifest.options, MARKUP, file)
    return file


@pytest.fixture(scope="module")
def browser():
    chromium = tool("chromium")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("playwright is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def visit(browser):
    """Opens a file, which must then load nothing else and raise no error."""
    page, problems, requests = browser.new_page(offline=True), [], []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def opened(file):
        page.goto(file.as_uri())
        return page

    yield opened
    page.close()
    assert not problems and len(requests) == 1


def test_the_verdict_comes_first_and_text_stays_text(visit, report, flight, tmp_path):
    page = visit(report)
    assert page.inner_text("body").startswith(flight.figures.verdict)
    assert f"{flight.figures.path_rms:.4f}" in page.inner_text("dl")
    assert page.inner_text("#description") == MARKUP and page.title() == f"paper in {MARKUP}"
    plots = page.locator("section > svg").all()
    assert len(plots) == 7 and all(plot.bounding_box()["height"] > 100 for plot in plots)
    (tmp_path / "again.toml").write_text(page.text_content("#scenario"))
    assert load_scenario(tmp_path / "again.toml") == flight.scenario
    assert report.stat().st_size < 1_000_000

    page.set_viewport_size({"width": 380, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 380")


def test_the_animation_scrubs_and_plays(visit, report, flight):
    page, pictures = visit(report), set()
    for sample in (12000, 500):
        page.fill("#scrubber", str(sample // 100))
        time, theta, phi, *_ = page.inner_text("#readout").split(" · ")
        assert time == f"{sample / 100} s"
        shown = [float(text.split()[1]) for text in (theta, phi)]
        assert shown == pytest.approx([flight["theta"][sample], flight["phi"][sample]], abs=0.006)
        pictures.add(page.evaluate("() => document.querySelector('canvas').toDataURL()"))
    assert len(pictures) == 2

    page.fill("#scrubber", "179")
    page.click("#play")
    page.wait_for_function("() => document.querySelector('#play').textContent == 'Play'")
    assert page.inner_text("#readout").startswith("180.0 s")


def test_a_pumping_report_has_the_cycles_the_plan_and_a_window_that_turns(visit, built, tmp_path):
    simulator = pumping_simulator(built)
    turning = {"duration": 170, "wind.speed": 6.5, "wind.direction": [[0, 2.7], [170, 3.3]]}
    flight = simulator.fly(changed(load_scenario("pump"), turning))
    write_report(flight, simulator.manifest.options, "pump", tmp_path / "pump.html")
    page = visit(tmp_path / "pump.html")
    shown = [row.split("\t") for row in page.locator("#cycles tr").all_inner_texts()[1:]]
    assert shown and [float(row[5]) for row in shown] == [
        round(c.energy / 1e3, 1) for c in flight.cycles
    ]
    assert all(word in page.inner_text("section") for word in ("retract", "force, kN", "line, m"))

    def middle_of(colour):
        return page.evaluate(MIDDLE_OF_COLOUR, colour)

    windows = []
    for second in (5, 160):
        page.fill("#scrubber", str(second))
        windows.append(middle_of([0xD5, 0x5E, 0x00]))
        assert middle_of([0xE6, 0x9F, 0x00]) > 0  # The plan.
        assert page.inner_text("#readout").endswith(str(MODES[flight["mode"][100 * second]]))
    assert windows[1] > windows[0] + 50


def test_a_crash_in_the_first_sample_has_a_report(visit, built, tmp_path):
    start = ("--set", "start.theta=1e-6", "--set", "start.heading=3.1")
    fault = ("--set", "faults=[{kind='dropout', time=0}]")
    files = ("--report", tmp_path / "crash.html", "--plot", tmp_path / "crash.svg")
    kitegen("simulate", built(), *start, *fault, *files, status=1)
    page = visit(tmp_path / "crash.html")
    assert page.inner_text("h1.failed").startswith("Failed: crashed")
    assert "BAD_MEASUREMENT" in page.inner_text("body")
    assert "crashed" in (tmp_path / "crash.svg").read_text()


def test_the_plotted_model_speed_is_that_of_the_kinematic_plant(simulator):
    changes = {"kite.model": "kinematic", "controller.adapt": False, "duration": 15}
    flight = simulator.fly(changed(Scenario(), changes))
    modelled = flight_plots.model_speed(flight, np.arange(1500))
    assert modelled == pytest.approx(flight["speed"], abs=0.02)


def test_thinning_a_signal_keeps_its_spikes():
    values, axes = np.zeros(100_003), Figure().subplots()
    values[[777, 100_001]] = 5, -3
    style.trace(axes, np.arange(len(values)), values)
    kept = dict(axes.lines[0].get_xydata())
    assert len(kept) < 1500 and (kept[777], kept[100_001]) == (5, -3)


def test_the_overview_takes_any_title(flight, tmp_path):
    style.save(lambda: flight_plots.overview(flight, MARKUP), tmp_path / "flight.PNG")
    assert image.imread(tmp_path / "flight.PNG").std() > 0.05


def test_the_margins_show_that_the_tuning_just_meets_its_bound(tmp_path):
    file = tmp_path / "margins.svg"
    tuned = kitegen_json("tune", "--gain", -2.7, "--delay", 0.8, "--plot", file)
    assert f"l_r = {tuned['rate_limit']:.4g}" in file.read_text()
    gains = Gains(tuned["tracking_gain"], tuned["rate_limit"])
    figure = margins.margins(Requirements(0.2, 0.2, 2.5, 0.9), -2.7, 0.8, gains)
    stability, error, limit = (axes.lines[0].get_ydata().max() for axes in figure.axes)
    assert stability < 1 and [error, limit] == pytest.approx([0.9, gains.rate_limit], rel=1e-3)
