#include "paper_adaptation.h"

PAPER_RARE paper_status paper_adaptation_adopt(
    paper_adaptation *adaptation, const paper_conditions *conditions, bool is_same_kite)
{
    if (!paper_model_admits(&conditions->parameters)) {
        return PAPER_BAD_PARAMETERS;
    }
    const paper_tuning tuning = paper_tune(&conditions->parameters);
    paper_planner planner;
    paper_planner_start(&planner, conditions, tuning.rate_limit, NULL);
    if (paper_planner_run(&planner, INT_MAX, NULL) != PAPER_OK) {
        return PAPER_PATH_FAILED;
    }
    adaptation->estimates = conditions->parameters;
    adaptation->planner = planner;
    adaptation->path = planner.path;
    adaptation->path_outdated = false;
    adaptation->failures = adaptation->retry_in = 0;
    (void)is_same_kite; /* This spec has no settings: every parameter describes the kite. */
    adaptation->conditions = *conditions;
    adaptation->sag = 0;
    adaptation->ramp = 0;
    adaptation->tuning = tuning;
    memset(&adaptation->identifier, 0, sizeof adaptation->identifier);
    return planner.path.fits ? PAPER_OK : PAPER_PATH_DOES_NOT_FIT;
}

PAPER_RARE void paper_adaptation_aim_for(paper_adaptation *adaptation, const paper_parameters *estimates)
{
    paper_real *gain = &adaptation->conditions.parameters.gain;
    /* A reversed gain must not ramp through zero, and voids the fits. */
    if (estimates->gain * *gain < 0) {
        *gain = -*gain;
        adaptation->tuning = paper_tune(&adaptation->conditions.parameters);
        memset(&adaptation->identifier, 0, sizeof adaptation->identifier);
    }
    adaptation->estimates = *estimates;
    adaptation->ramp = PAPER_RAMP_LENGTH;
    adaptation->path_outdated = true;
}

static paper_status identify(paper_adaptation *adaptation, const paper_readings *readings,
    const paper_real state[PAPER_STATES], paper_real steering, paper_work *work)
{
    paper_block sample;
    memcpy(sample.state, state, sizeof sample.state);
    if (readings->has_angles) {
        memcpy(sample.state, readings->angles, sizeof readings->angles);
    }
    sample.line_length = adaptation->conditions.line_length;
    sample.steering = steering;
    const bool is_good = readings->has_angles && !readings->has_moved &&
        (readings->has_line_length || !PAPER_DYNAMICS_USE_LINE_LENGTH);
    const paper_status verdict = paper_identify(&adaptation->identifier, &sample, is_good,
        adaptation->path.length, &adaptation->estimates, work);
    if (verdict & PAPER_PARAMETERS_UPDATED) {
        adaptation->ramp = PAPER_RAMP_LENGTH;
        adaptation->path_outdated = true;
    }
    return verdict;
}

/* A step in the gain or the delay would jolt the steering, so new estimates are ramped in. */
static void ease_in(paper_adaptation *adaptation)
{
    paper_real values[PAPER_PARAMETERS], targets[PAPER_PARAMETERS];
    memcpy(values, &adaptation->conditions.parameters, sizeof values);
    memcpy(targets, &adaptation->estimates, sizeof targets);
    const paper_real remaining = (paper_real)(adaptation->ramp - 1) / (paper_real)adaptation->ramp;
    for (int i = 0; i < PAPER_PARAMETERS; i++) {
        values[i] = targets[i] + remaining * (values[i] - targets[i]);
    }
    memcpy(&adaptation->conditions.parameters, values, sizeof values);
    adaptation->tuning = paper_tune(&adaptation->conditions.parameters);
    adaptation->sag += (1 - remaining) * (adaptation->identifier.sag - adaptation->sag);
    adaptation->ramp--;
}

/* Works on a new path, a slice in each step, if new estimates or the line length call for one. */
static paper_status keep_path_current(paper_adaptation *adaptation, bool *has_new_path, paper_work *work)
{
    paper_planner *planner = &adaptation->planner;
    if (!planner->busy) {
        const paper_conditions conditions = paper_adaptation_lasting(adaptation, &adaptation->estimates);
        const paper_real ratio = conditions.line_length / planner->path.conditions.line_length;
        const bool has_reeled = PAPER_PATH_USES_LINE_LENGTH && paper_abs(ratio - 1) > PAPER_PLAN_LINE_CHANGE;
        const bool is_retry = adaptation->retry_in > 0 && --adaptation->retry_in == 0;
        if (!adaptation->path_outdated && !has_reeled && !is_retry) {
            return PAPER_OK;
        }
        paper_planner_start(planner, &conditions, paper_tune(&conditions.parameters).rate_limit,
            is_retry ? NULL : &adaptation->path);
        adaptation->path_outdated = false;
    }
    const paper_status status = paper_planner_run(planner, PAPER_PLAN_SLICE, work);
    if (!planner->busy && status == PAPER_OK) {
        adaptation->path = planner->path;
        *has_new_path = true;
        adaptation->failures = adaptation->retry_in = 0;
    } else if (!planner->busy) {
        adaptation->failures += adaptation->failures < PAPER_STALE_AFTER;
        adaptation->retry_in = PAPER_RAMP_LENGTH;
    }
    return status;
}

/* One step's share of identifying, retuning and planning. */
paper_status paper_adaptation_step(paper_adaptation *adaptation, const paper_readings *readings,
    const paper_real state[PAPER_STATES], paper_real steering, bool *has_new_path, paper_work *work)
{
    const paper_status verdict =
        adaptation->identifies ? identify(adaptation, readings, state, steering, work) : PAPER_OK;
    if (adaptation->ramp > 0) {
        ease_in(adaptation);
    }
    const paper_status status = verdict | keep_path_current(adaptation, has_new_path, work);
    return status | (adaptation->failures == PAPER_STALE_AFTER ? PAPER_PATH_STALE : PAPER_OK);
}
