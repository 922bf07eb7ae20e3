"""Scenario files, their mistakes, and draws from their ranges."""

import pytest

from kitegen.sim.loader import BUILT_IN, as_toml, changed, draw, load_scenario

from support import kitegen, kitegen_json

MISTAKES = {
    "": "it is empty",
    "durration = 5": "unknown key 'durration'; did you mean 'duration'?",
    "[wind]\nsped = 5": "in [wind], unknown key 'sped'; did you mean 'speed'?",
    "[wind]\nspeed = -1": "wind.speed = -1: it must be a number of at least 0",
    "[wind]\nspeed = nan": "wind.speed = nan",
    "[wind]\nspeed = 'fresh'": "wind.speed = 'fresh': it must be a number or a list",
    "[wind]\nspeed = []": "wind.speed = []: it must be a list of at least 1 item",
    "[wind]\nspeed = [[1]]": "wind.speed[0] = [1]: it must be a list of 2 items",
    "[wind]\nspeed = [[0, 4], [9, 99]]": "wind.speed[1][1] = 99",
    "[wind]\nspeed = [[9, 4], [0, 5]]": "wind: the times in speed must increase",
    "[wind]\ngusts = [{ time = 1, speed = 2 }]": "wind.gusts[0]: the key duration is missing",
    "wind = 5": "wind = 5",
    "duration = inf": "duration = inf",
    "duration = true": "duration = True",
    "seed = -1": "seed = -1",
    "duration = 10\nstartup = 10": "startup must be shorter",
    "[line]\nreel_speed = -2": "line.reel_speed",
    "[kite]\nmodel = 'kinematik'": "kite.model 'kinematik'; did you mean 'kinematic'?",
    "[kite]\ngain = 2": "unknown point-mass key 'gain'",
    "[actuator]\nrate = 0": "actuator.rate = 0",
    "[[faults]]\nkind = 'spiky'\ntime = 1": "faults.0.kind 'spiky'; did you mean 'spike'?",
    "[controller.parameters]\ngain = 'x'": "controller.parameters.gain must be a number",
    "[ranges]\nwind.sped = [1, 2]": "in [ranges], in [wind], unknown key 'sped'",
    "[ranges]\nwind.speed = [5, 2]": "ranges.wind.speed must be [lowest, highest]",
    "[ranges]\nwind.speed = 5": "ranges.wind.speed must be [lowest, highest]",
    "[ranges]\nkite.mass = [-1, 2]": "kite.mass = -1",
    "[ranges]\nwind.gusts.3.time = [1, 2]": "no key 'wind.gusts.3.time'",
    "[[orders]]\ntime = 1": "orders[0]: an order needs a mode, parameters or winch",
    "[[orders]]\ntime = 1\nwinch = 'off'": "orders[0].winch = 'off': it must be true or false",
    "[[orders]]\ntime = 1\nmode = 'prak'": "orders.0.mode 'prak'; did you mean 'park'?",
    "[signals.v]\nsource = 'airsped'": "signals.v.source 'airsped'; did you mean 'airspeed'?",
    "[signals.v]\nnoise = -1": "in [signals.v], noise = -1: it must be a number of at least 0",
    "[signals.v]\nsource = 'airspeed'\nvalue = 1": "either a source or a value",
    "[signals]\nv = 'airspeed'": "in [signals.v], it must be a table",
    "format_version = 2\nnovelty = 1": "newer kitegen",
    "\n[wind": "at end of document",
    "duration = 4,5": "line 1",
}


@pytest.mark.parametrize(("text", "message"), MISTAKES.items())
def test_a_mistake_is_named(tmp_path, text, message):
    file = tmp_path / "mine.toml"
    file.write_text(text)
    said = kitegen("simulate", tmp_path, "--scenario", file, status=2).stderr
    assert said.startswith(f"error: {file}: ") and message in said


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--scenario", "towtest"], "did you mean 'tow-test'?"),
        (["--set", "wind.speed"], "KEY=VALUE"),
        (["--set", "wind.speed.x=1"], "no key 'wind.speed.x'"),
        (["--set", "kite.model=rigid"], "point-mass, kinematic"),
        (["--plot", "flight.doc"], ".png"),
        ([], "not a kitegen build"),
    ],
)
def test_a_mistake_on_the_command_line_is_named(tmp_path, words, message):
    assert message in kitegen("simulate", tmp_path, *words, status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_file_reads_the_same_however_an_editor_saved_it(tmp_path, encoding, newline):
    file = tmp_path / "mine.toml"
    file.write_text("# Böen\n" + BUILT_IN["gust"].read_text(), encoding, newline=newline)
    assert load_scenario(file) == load_scenario("gust")


@pytest.mark.parametrize(
    ("text", "encoding", "message"),
    [
        ('description = "Böen, 5 m²"', "cp1252", "description holds a character in a legacy"),
        ('[kite]\nplant = "змей.py:Kite"', "cp1251", "kite.plant holds a character in a legacy"),
        ('[kite]\nplant = "k.py:K"\narguments."größe" = 1', "cp850", "kite.arguments.gr??e holds"),
        ('description = "表"', "shift_jis", "It is also not UTF-8"),  # Its second byte escapes.
    ],
)
def test_text_in_a_code_page_is_refused_and_not_garbled(tmp_path, text, encoding, message):
    file = tmp_path / "mine.toml"
    file.write_text(text, encoding)
    assert message in kitegen("simulate", tmp_path, "--scenario", file, status=2).stderr
    file.write_text(text, "utf-16")
    assert text.split('"')[-2] in as_toml(load_scenario(file))
    file.write_bytes(file.read_bytes()[:-1])
    assert "not whole" in kitegen("simulate", tmp_path, "--scenario", file, status=2).stderr


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_scenario_survives_being_written_out(tmp_path, name):
    for scenario in (load_scenario(name), draw(load_scenario(name), 3)):
        (tmp_path / "copy.toml").write_text(as_toml(scenario))
        assert load_scenario(tmp_path / "copy.toml") == scenario


def test_orders_faults_and_signals_survive_being_written_out(tmp_path):
    lists = {
        "orders": [
            {"time": 1, "parameters": {"gain": 2}},
            {"time": 2, "mode": "park"},
            {"time": 3, "winch": False},
        ],
        "faults": [{"kind": "stuck", "time": 1}, {"kind": "stuck", "time": 1, "signal": "v"}],
    }
    scenario = changed(load_scenario("steady"), lists | {"signals.v.value": [[0, 1], [2, 3]]})
    (tmp_path / "copy.toml").write_text(as_toml(scenario))
    assert load_scenario(tmp_path / "copy.toml") == scenario


def test_draws_cover_their_ranges_and_depend_on_seed_and_number_alone():
    scenario = load_scenario("paper-range")
    flights = [draw(scenario, number) for number in range(60)]
    winds = [speed for flight in flights for _, speed in flight.wind.speed]
    assert 2.7 <= min(winds) < 2.8 and 6.5 < max(winds) <= 6.6
    assert all(79 <= f.line.length <= 100 - 180 * f.line.reel_speed for f in flights)
    assert len({flight.seed for flight in flights}) == 60
    assert flights[7] == draw(scenario, 7, seed=0) != draw(scenario, 7, seed=1)
    wider = draw(changed(scenario, {"ranges.actuator.lag": [0, 0.1]}), 7)
    assert (wider.wind, wider.kite) == (flights[7].wind, flights[7].kite) and wider.actuator.lag > 0


def test_a_spec_for_another_kite_flies_on_one_like_it(built):
    assert "--like-spec" in kitegen("simulate", built("downloop"), status=1).stdout
    found = kitegen_json("simulate", built("downloop"), "--like-spec", "--set", "kite.gain=2.5")
    assert found["parameters"]["alpha_L"] == pytest.approx(0.082, rel=0.03)
    assert found["parameters"]["gain"] == pytest.approx(2.5, rel=0.03)
    assert (
        kitegen_json("campaign", built("downloop"), "--like-spec", "--flights", 1)["failures"] == 0
    )
