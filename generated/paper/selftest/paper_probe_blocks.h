/* The part of paper_probe.c that is for a controller which plans the heading. */
#include "../paper_predictor.h"
#include "../paper_tracker.h"

static void probe_window(workbench *bench)
{
    give(bench, paper_window_lower, sizeof paper_window_lower);
    give(bench, paper_window_upper, sizeof paper_window_upper);
}

static void probe_model(workbench *bench, bool derivatives)
{
    paper_conditions conditions;
    paper_real state[PAPER_STATES], next[PAPER_STATES];
    paper_stage stage;
    spoil(&stage, sizeof stage);
    take(bench, &conditions, sizeof conditions);
    take(bench, state, sizeof state);
    stage.command = take_number(bench);
    paper_model_linearise(&conditions, state, &stage, next);
    paper_model_rows(&conditions, state, &stage);
    paper_model_fly(&conditions, stage.command, state);
    if (derivatives) {
        give(bench, stage.a, sizeof stage.a);
        give(bench, stage.b, sizeof stage.b);
        give(bench, stage.gradient, sizeof stage.gradient);
    } else {
        give(bench, state, sizeof state);
        give(bench, next, sizeof next);
        give(bench, stage.value, sizeof stage.value);
    }
}

static void probe_tuning(workbench *bench)
{
    paper_parameters parameters;
    take(bench, &parameters, sizeof parameters);
    const paper_tuning tuning = paper_tune(&parameters);
    give_number(bench, tuning.tracking_gain);
    give_number(bench, tuning.rate_limit);
}

static void probe_path(workbench *bench)
{
    paper_guidance *guidance = &bench->controller.guidance;
    const paper_path *path = &bench->controller.adaptation.path;
    paper_guidance_seek(guidance, path, (int)take_number(bench) % path->length);
    paper_path_point first[4];
    give_number(bench, (paper_real)paper_get_path(&bench->controller, first, 4));
    give(bench, &first[3], sizeof first[3]);
    give(bench, guidance->point[PAPER_HORIZON], sizeof guidance->point[0]);
    give_number(bench, guidance->qp.stage[0].command);
}

static void probe_nearest(workbench *bench)
{
    paper_guidance *guidance = &bench->controller.guidance;
    const paper_path *path = &bench->controller.adaptation.path;
    paper_real first[PAPER_STATES], second[PAPER_STATES];
    take(bench, first, sizeof first);
    take(bench, second, sizeof second);
    paper_guidance_find_nearest(guidance, path, first, take_number(bench), true, NULL);
    give_number(bench, (paper_real)guidance->index);
    paper_guidance_follow(guidance, path, second, PAPER_PATH_MAX_ADVANCE);
    give_number(bench, (paper_real)guidance->index);
}

/* Both blocks work from a history, given oldest value first. */
static void probe_inner_loop(workbench *bench, int block)
{
    paper_history *history = &bench->controller.history;
    paper_conditions conditions;
    paper_real state[PAPER_STATES];
    take(bench, &conditions, sizeof conditions);
    take(bench, state, sizeof state);
    paper_history_reset(history, 0);
    for (int count = (int)take_number(bench); count > 0; count--) {
        const paper_real value = take_number(bench);
        paper_history_push(history, value, value, 0);
    }
    const paper_tuning tuning = paper_tune(&conditions.parameters);
    if (block == PREDICTOR) {
        paper_predict(history, &tuning, &conditions, take_number(bench), state, NULL);
        give(bench, state, sizeof state);
    } else { /* The first two numbers of the state stand for the heading and the command. */
        const paper_real gain = conditions.parameters.gain;
        const paper_real error = state[1] - paper_predict_heading(history, &tuning, gain, state[0]);
        give_number(bench, paper_track(history, &tuning, gain, error, take_number(bench)));
    }
}

static void give_estimates(workbench *bench)
{
    const paper_parameters estimates = paper_get_parameters(&bench->controller);
    give(bench, &estimates, sizeof estimates);
    give_number(bench, bench->controller.adaptation.sag);
}

static void correct_history(workbench *bench, paper_real command_error, paper_real steering_error)
{
    paper_history *history = &bench->controller.history;
    paper_real *terms = history->command[history->newest];
    paper_model_heading_terms(terms[0] - command_error, terms);
    history->steering[history->newest] -= steering_error;
}

static paper_flight monitor_inputs(
    const paper_controller *controller, const paper_readings *readings, paper_real *up)
{
    const paper_adaptation *adaptation = &controller->adaptation;
    *up = paper_safer_way_up(&controller->estimator, adaptation, &controller->history);
    return paper_monitor_inputs(&controller->estimator, adaptation, &controller->history, readings);
}

/* A stretch of a kite whose heading is a sine. Its first samples, and some later, are refused. */
static void probe_identifier(workbench *bench)
{
    struct {
        paper_real is_fresh, samples, gap, path_length, swing, frequency, wobble, noise;
        paper_real start[PAPER_STATES];
        paper_parameters truth;
    } given;
    paper_adaptation *adaptation = &bench->controller.adaptation;
    paper_identifier *identifier = &adaptation->identifier;
    paper_real counts[4] = {0};
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        paper_reset(&bench->controller, NULL, true);
    }
    const paper_conditions truth = paper_nominal_conditions(given.truth);
    for (int index = 0; index < (int)given.samples; index++) {
        const paper_real phase = given.frequency * PAPER_SAMPLE_TIME * (paper_real)index;
        const paper_real ahead = phase + given.frequency * given.truth.delay;
        paper_block sample = {.line_length = truth.line_length};
        paper_model_fly(&truth,
            PAPER_CENTRE_HEADING + given.swing * PAPER_MATH(cos)(phase) +
                given.wobble * PAPER_MATH(sin)(4 * phase),
            given.start);
        memcpy(sample.state, given.start, sizeof sample.state);
        sample.state[0] += given.noise * PAPER_MATH(sin)(9 * phase);
        sample.steering = -given.swing * given.frequency * PAPER_MATH(sin)(ahead) / given.truth.gain;
        const paper_status verdict = paper_identify(identifier, &sample, index % (int)given.gap > 1,
            (int)given.path_length, &adaptation->estimates, NULL);
        counts[0] += (verdict & PAPER_PARAMETERS_UPDATED) != 0;
        counts[1] += (verdict & PAPER_FIT_DAMPED) != 0;
        counts[2] += (verdict & PAPER_FIT_REJECTED) != 0;
        counts[3] += verdict != PAPER_OK ? (paper_real)index : 0;
    }
    give(bench, counts, sizeof counts);
    give(bench, &adaptation->estimates, sizeof adaptation->estimates);
    give_number(bench, identifier->sag);
    give_number(bench, identifier->turn_confidence);
    give_number(bench, identifier->speed_confidence);
}

static void probe_stall(workbench *bench)
{
    (void)bench; /* This cascade has no such block. */
}

/* Flies the path's headings through the model, and notes how far that strays from its points. */
static void audit_path(const paper_controller *controller, paper_real *gap)
{
    const paper_path *path = &controller->adaptation.path;
    paper_real state[PAPER_STATES];
    memcpy(state, path->knot[0], sizeof state);
    /* A sine's slope half way between two points, from their difference. */
    const paper_real half = PAPER_PI / (paper_real)path->length;
    const paper_real turn =
        (paper_path_heading(path, 3) - paper_path_heading(path, 2)) * half / PAPER_MATH(sin)(half);
    note(gap, PAPER_MATH(fabs)(turn - PAPER_SAMPLE_TIME * paper_path_turn_rate(path, 2)));
    for (int index = 1; index <= path->length; index++) {
        paper_model_fly(&path->conditions, paper_path_heading(path, index - 1), state);
        if (index % path->stride == 0 || index == path->length) {
            note_apart(gap, state, path->knot[index % path->length / path->stride]);
        }
    }
}

static void move_kite(
    workbench *bench, const paper_conditions *truth, paper_real steering, paper_path_point *kite)
{
    paper_real *sent = bench->sent;
    paper_model_fly(truth, kite->heading, kite->state);
    kite->heading +=
        PAPER_SAMPLE_TIME * truth->parameters.gain * delayed(sent, steering, truth->parameters.delay);
}
