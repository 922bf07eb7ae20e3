/* The part of kg_probe.c that is for a controller which plans the heading. */
#include "../kg_predictor.h"
#include "../kg_tracker.h"

static void probe_window(workbench *bench)
{
    give(bench, kg_window_lower, sizeof kg_window_lower);
    give(bench, kg_window_upper, sizeof kg_window_upper);
}

static void probe_model(workbench *bench, bool derivatives)
{
    kg_conditions conditions;
    kg_real state[KG_STATES], next[KG_STATES];
    kg_stage stage;
    spoil(&stage, sizeof stage);
    take(bench, &conditions, sizeof conditions);
    take(bench, state, sizeof state);
    stage.command = take_number(bench);
    kg_model_linearise(&conditions, state, &stage, next);
    kg_model_rows(&conditions, state, &stage);
    kg_model_fly(&conditions, stage.command, state);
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
    kg_parameters parameters;
    take(bench, &parameters, sizeof parameters);
    const kg_tuning tuning = kg_tune(&parameters);
    give_number(bench, tuning.tracking_gain);
    give_number(bench, tuning.rate_limit);
}

static void probe_path(workbench *bench)
{
    kg_guidance *guidance = &bench->controller.guidance;
    const kg_path *path = &bench->controller.adaptation.path;
    kg_guidance_seek(guidance, path, (int)take_number(bench) % path->length);
    kg_path_point first[4];
    give_number(bench, (kg_real)kg_get_path(&bench->controller, first, 4));
    give(bench, &first[3], sizeof first[3]);
    give(bench, guidance->point[KG_HORIZON], sizeof guidance->point[0]);
    give_number(bench, guidance->qp.stage[0].command);
}

static void probe_nearest(workbench *bench)
{
    kg_guidance *guidance = &bench->controller.guidance;
    const kg_path *path = &bench->controller.adaptation.path;
    kg_real first[KG_STATES], second[KG_STATES];
    take(bench, first, sizeof first);
    take(bench, second, sizeof second);
    kg_guidance_find_nearest(guidance, path, first, take_number(bench), true, NULL);
    give_number(bench, (kg_real)guidance->index);
    kg_guidance_follow(guidance, path, second, KG_PATH_MAX_ADVANCE);
    give_number(bench, (kg_real)guidance->index);
}

/* Both blocks work from a history, given oldest value first. */
static void probe_inner_loop(workbench *bench, int block)
{
    kg_history *history = &bench->controller.history;
    kg_conditions conditions;
    kg_real state[KG_STATES];
    take(bench, &conditions, sizeof conditions);
    take(bench, state, sizeof state);
    kg_history_reset(history, 0);
    for (int count = (int)take_number(bench); count > 0; count--) {
        const kg_real value = take_number(bench);
        kg_history_push(history, value, value, 0);
    }
    const kg_tuning tuning = kg_tune(&conditions.parameters);
    if (block == PREDICTOR) {
        kg_predict(history, &tuning, &conditions, take_number(bench), state, NULL);
        give(bench, state, sizeof state);
    } else { /* The first two numbers of the state stand for the heading and the command. */
        const kg_real gain = conditions.parameters.gain;
        const kg_real error = state[1] - kg_predict_heading(history, &tuning, gain, state[0]);
        give_number(bench, kg_track(history, &tuning, gain, error, take_number(bench)));
    }
}

static void give_estimates(workbench *bench)
{
    const kg_parameters estimates = kg_get_parameters(&bench->controller);
    give(bench, &estimates, sizeof estimates);
    give_number(bench, bench->controller.adaptation.sag);
}

static void correct_history(workbench *bench, kg_real command_error, kg_real steering_error)
{
    kg_history *history = &bench->controller.history;
    kg_real *terms = history->command[history->newest];
    kg_model_heading_terms(terms[0] - command_error, terms);
    history->steering[history->newest] -= steering_error;
}

static kg_flight monitor_inputs(
    const kg_controller *controller, const kg_readings *readings, kg_real *up)
{
    const kg_adaptation *adaptation = &controller->adaptation;
    *up = kg_safer_way_up(&controller->estimator, adaptation, &controller->history);
    return kg_monitor_inputs(&controller->estimator, adaptation, &controller->history, readings);
}

/* A stretch of a kite whose heading is a sine. Its first samples, and some later, are refused. */
static void probe_identifier(workbench *bench)
{
    struct {
        kg_real is_fresh, samples, gap, path_length, swing, frequency, wobble, noise;
        kg_real start[KG_STATES];
        kg_parameters truth;
    } given;
    kg_adaptation *adaptation = &bench->controller.adaptation;
    kg_identifier *identifier = &adaptation->identifier;
    kg_real counts[4] = {0};
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        kg_reset(&bench->controller, NULL, true);
    }
    const kg_conditions truth = kg_nominal_conditions(given.truth);
    for (int index = 0; index < (int)given.samples; index++) {
        const kg_real phase = given.frequency * KG_SAMPLE_TIME * (kg_real)index;
        const kg_real ahead = phase + given.frequency * given.truth.delay;
        kg_block sample = {.line_length = truth.line_length};
        kg_model_fly(&truth,
            KG_CENTRE_HEADING + given.swing * KG_MATH(cos)(phase) +
                given.wobble * KG_MATH(sin)(4 * phase),
            given.start);
        memcpy(sample.state, given.start, sizeof sample.state);
#if KG_HAS_SIGNALS
        memcpy(sample.signal, truth.signal, sizeof sample.signal);
#endif
        sample.state[0] += given.noise * KG_MATH(sin)(9 * phase);
        sample.steering = -given.swing * given.frequency * KG_MATH(sin)(ahead) / given.truth.gain;
        const kg_status verdict = kg_identify(identifier, &sample, index % (int)given.gap > 1,
            (int)given.path_length, &adaptation->estimates, NULL);
        counts[0] += (verdict & KG_PARAMETERS_UPDATED) != 0;
        counts[1] += (verdict & KG_FIT_DAMPED) != 0;
        counts[2] += (verdict & KG_FIT_REJECTED) != 0;
        counts[3] += verdict != KG_OK ? (kg_real)index : 0;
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
static void audit_path(const kg_controller *controller, kg_real *gap)
{
    const kg_path *path = &controller->adaptation.path;
    kg_real state[KG_STATES];
    memcpy(state, path->knot[0], sizeof state);
    /* A sine's slope half way between two points, from their difference. */
    const kg_real half = KG_PI / (kg_real)path->length;
    const kg_real turn =
        (kg_path_heading(path, 3) - kg_path_heading(path, 2)) * half / KG_MATH(sin)(half);
    note(gap, KG_MATH(fabs)(turn - KG_SAMPLE_TIME * kg_path_turn_rate(path, 2)));
    for (int index = 1; index <= path->length; index++) {
        kg_model_fly(&path->conditions, kg_path_heading(path, index - 1), state);
        if (index % path->stride == 0 || index == path->length) {
            note_apart(gap, state, path->knot[index % path->length / path->stride]);
        }
    }
}

static void move_kite(
    workbench *bench, const kg_conditions *truth, kg_real steering, kg_path_point *kite)
{
    kg_real *sent = bench->sent;
    kg_model_fly(truth, kite->heading, kite->state);
    kite->heading +=
        KG_SAMPLE_TIME * truth->parameters.gain * delayed(sent, steering, truth->parameters.delay);
}
