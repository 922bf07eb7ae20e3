"""What firmware can get wrong, and what a model can, without the controller saying nothing."""

import math
import subprocess

import pytest

import kitegen as kg
from kitegen.contract.status import Status

from support import STRICT, PaperKite, fly, library_sources, run, spec_with, tool

CASCADES = ["robust", "autopilot"]

UNREADY = """
int main(void)
{
    static kg_controller controller;
    const kg_input input = {.theta = 0.5, .line_length = 90, .heading = 1, .has_heading = true};
    const kg_parameters parameters = kg_default_parameters();
    for (int state = 0; state < 4; state++) {
        if (state < 3) { /* Memory as it may be found. */
            memset(&controller, (int[]){0, 0xff, 0x5a}[state], sizeof controller);
        } else {
            assert(kg_init(&controller) == KG_OK);
            kg_free(&controller);
        }
        kg_output output;
        kg_real ahead[KG_STATES];
        kg_step(&controller, &input, &output);
        assert(output.status == KG_NOT_READY && !output.ok && output.steering == 0);
        assert(kg_reset(&controller, NULL, true) == KG_NOT_READY);
        assert(kg_set_parameters(&controller, &parameters) == KG_NOT_READY);
        assert(kg_post_parameters(&controller, &parameters) == KG_NOT_READY);
        assert(kg_get_path(&controller, NULL, 0) == 0);
        kg_forecast(&controller, 1, 0, ahead);
        assert(isfinite(ahead[0]));
        kg_free(&controller);
    }
}
"""

# A signal stands in for the timer's interrupt. Each post has a delay of 0.7 s over its gain.
INTERRUPTED = """
static kg_controller controller;
static volatile sig_atomic_t steps, torn;

static void on_timer(int signal)
{
    const kg_input input = {.theta = 0.5, .line_length = 90};
    kg_output output;
    kg_step(&controller, &input, &output);
    const kg_parameters now = kg_get_parameters(&controller);
    torn += fabs(now.gain * now.delay - 0.7) > 1e-9 || !isfinite(output.steering);
    steps += signal == SIGALRM;
}

int main(void)
{
    assert(kg_init(&controller) == KG_OK && kg_reset(&controller, NULL, false) == KG_OK);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_timer}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, NULL);
    kg_parameters parameters = kg_default_parameters();
    int taken = 0, busy = 0;
    for (int post = 0; steps < 1000; post = (post + 1) % 100) {
        parameters.gain = 0.8 + 0.004 * post;
        parameters.delay = 0.7 / parameters.gain;
        const kg_status status = kg_post_parameters(&controller, &parameters);
        taken += status == KG_OK;
        busy = busy || status == KG_BUSY;
    }
    assert(taken > 1 && busy && !torn);
}
"""


def run_program(folder, name, body, tmp_path):
    headers = ["assert.h", "math.h", "signal.h", "string.h", "sys/time.h", f"{name}.h"]
    source = "".join(f"#include <{header}>\n" for header in headers) + body
    source = source.replace("kg_", f"{name}_").replace("KG_", f"{name.upper()}_")
    (tmp_path / "program.c").write_text(source)
    run(tool("gcc"), "-I", folder, "program.c", *library_sources(folder), "-lm", cwd=tmp_path)
    run(tmp_path / "a.out")


@pytest.mark.parametrize("preset", CASCADES)
def test_a_controller_that_is_not_initialised_does_nothing(built, tmp_path, preset):
    run_program(built(preset), preset, UNREADY, tmp_path)


@pytest.mark.parametrize("preset", CASCADES)
def test_a_step_in_an_interrupt_never_sees_half_a_post(built, tmp_path, preset):
    run_program(built(preset), preset, INTERRUPTED, tmp_path)


@pytest.mark.parametrize("preset", CASCADES)
def test_posted_parameters_are_taken_up_by_the_steps(make, preset):
    controller = make(preset)
    controller.reset(adapt=False)
    kite, before = PaperKite.on_path(controller), controller.parameters
    with pytest.raises(kg.InputError, match="gain"):
        controller.post_parameters(gain=1e6)
    assert controller.post_parameters(alpha_L=0.2)
    assert not controller.post_parameters(alpha_L=0.25)
    assert controller.parameters == before
    outputs = fly(controller, kite, 250)[1]
    assert controller.parameters == before | {"alpha_L": 0.2}
    assert any(out.path_changed for out in outputs[1:]) and all(out.ok for out in outputs)
    assert controller.post_parameters(alpha_L=0.25)


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("flag", ["-ffast-math", "-ffinite-math-only", "-Ofast"])
def test_every_source_refuses_arithmetic_without_nan(built, compiler, flag):
    sources = library_sources(built())
    command = [tool(compiler), flag, "-fsyntax-only", *sources]
    errors = subprocess.run(command, capture_output=True, text=True).stderr
    refusals = [line for line in errors.splitlines() if "error:" in line and flag in line]
    assert len(refusals) == len(sources)


def test_a_narrow_int_is_refused(built):
    command = [tool("clang"), *STRICT, "-fsyntax-only", built() / "paper_mode.c"]
    run(*command)
    narrow = [*command, "-U__INT_MAX__", "-D__INT_MAX__=32767"]
    assert "an int of 32 bits" in subprocess.run(narrow, capture_output=True, text=True).stderr


@pytest.mark.parametrize("preset", CASCADES)
def test_a_model_that_gives_nan_says_so(tmp_path, preset):
    changes = {"alpha_L * cos(theta)": "kg.sqrt(kg.sin(theta) / 0.52) * alpha_L * cos(theta)"}
    spec = spec_with(tmp_path, changes, preset)
    kg.build(spec, tmp_path / "out", backend="standalone")
    for controller in (kg.load(tmp_path / "out"), kg.load_reference(spec)):
        for out in [controller.step(-0.05 - 1e-3 * k, 1e-3 * k, 90.0, 2.4) for k in range(20)]:
            assert Status.MODEL_FAILED in out.status and not out.ok
            assert all(map(math.isfinite, (out.steering, *out.predicted)))


@pytest.mark.parametrize("preset", CASCADES)
def test_planning_that_keeps_failing_is_a_fault_and_is_tried_again(tmp_path, preset):
    # With little `room` the model has no value at the figure's sides, but has one elsewhere.
    room = "model.parameter('room', 1.0, bounds=(0.0, 2.0))"
    lift = "alpha_L * cos(theta)"
    changes = {lift: f"(1 + 1e-9 * kg.sqrt({room} - sin(phi) ** 2)) * {lift}"}
    kg.build(spec_with(tmp_path, changes, preset), tmp_path / "out", backend="standalone")
    controller = kg.load(tmp_path / "out")
    controller.reset(adapt=False)

    def hover(steps):
        return [controller.step(math.nan, math.nan, 90.0).status for _ in range(steps)]

    assert controller.post_parameters(room=1e-4)
    failing = hover(1500)
    assert sum(Status.PATH_FAILED in status for status in failing) >= 3
    assert Status.PATH_STALE not in failing[0] and Status.PATH_STALE in failing[-1]
    assert controller.post_parameters(room=1.0)
    assert Status.PATH_STALE not in hover(500)[-1]
