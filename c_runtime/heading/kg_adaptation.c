#include "kg_adaptation.h"

KG_RARE kg_status kg_adaptation_adopt(
    kg_adaptation *adaptation, const kg_conditions *conditions, bool is_same_kite)
{
    if (!kg_model_admits(&conditions->parameters)) {
        return KG_BAD_PARAMETERS;
    }
    const kg_tuning tuning = kg_tune(&conditions->parameters);
    kg_planner planner;
    kg_planner_start(&planner, conditions, tuning.rate_limit, NULL);
    if (kg_planner_run(&planner, INT_MAX, NULL) != KG_OK) {
        return KG_PATH_FAILED;
    }
    adaptation->estimates = conditions->parameters;
    adaptation->planner = planner;
    adaptation->path = planner.path;
    adaptation->path_outdated = false;
    adaptation->failures = adaptation->retry_in = 0;
#if KG_HAS_SETTINGS
    if (is_same_kite) {
        kg_copy_settings(&adaptation->conditions.parameters, &conditions->parameters);
        return planner.path.fits ? KG_OK : KG_PATH_DOES_NOT_FIT;
    }
#else
    (void)is_same_kite; /* This spec has no settings: every parameter describes the kite. */
#endif
    adaptation->conditions = *conditions;
#if KG_HAS_SCHEDULE
    adaptation->usual_gain = kg_abs(conditions->parameters.gain);
    adaptation->schedule = 1;
#endif
    adaptation->sag = 0;
    adaptation->ramp = 0;
    adaptation->tuning = tuning;
    memset(&adaptation->identifier, 0, sizeof adaptation->identifier);
    return planner.path.fits ? KG_OK : KG_PATH_DOES_NOT_FIT;
}

KG_RARE void kg_adaptation_aim_for(kg_adaptation *adaptation, const kg_parameters *estimates)
{
    kg_real *gain = &adaptation->conditions.parameters.gain;
    /* A reversed gain must not ramp through zero, and voids the fits. */
    if (estimates->gain * *gain < 0) {
        *gain = -*gain;
        adaptation->tuning = kg_tune(&adaptation->conditions.parameters);
        memset(&adaptation->identifier, 0, sizeof adaptation->identifier);
    }
    adaptation->estimates = *estimates;
    adaptation->ramp = KG_RAMP_LENGTH;
    adaptation->path_outdated = true;
}

static kg_status identify(kg_adaptation *adaptation, const kg_readings *readings,
    const kg_real state[KG_STATES], kg_real steering, kg_work *work)
{
    kg_block sample;
    memcpy(sample.state, state, sizeof sample.state);
    if (readings->has_angles) {
        memcpy(sample.state, readings->angles, sizeof readings->angles);
    }
    sample.line_length = adaptation->conditions.line_length;
    sample.steering = steering;
#if KG_HAS_SCHEDULE
    sample.steering *= adaptation->schedule; /* The fit then finds the gain without its schedule. */
#endif
#if KG_HAS_SIGNALS
    memcpy(sample.signal, adaptation->conditions.signal, sizeof sample.signal);
#endif
#if KG_HAS_SETTINGS
    const kg_parameters before = adaptation->estimates;
#endif
    const bool is_good = readings->has_angles && !readings->has_moved &&
        (readings->has_line_length || !KG_DYNAMICS_USE_LINE_LENGTH);
    const kg_status verdict = kg_identify(&adaptation->identifier, &sample, is_good,
        adaptation->path.length, &adaptation->estimates, work);
#if KG_HAS_SETTINGS
    /* A fit's result holds the settings from when it began. */
    kg_copy_settings(&adaptation->estimates, &before);
#endif
    if (verdict & KG_PARAMETERS_UPDATED) {
        adaptation->ramp = KG_RAMP_LENGTH;
        adaptation->path_outdated = true;
    }
    return verdict;
}

/* A step in the gain or the delay would jolt the steering, so new estimates are ramped in. */
static void ease_in(kg_adaptation *adaptation)
{
    kg_real values[KG_PARAMETERS], targets[KG_PARAMETERS];
    memcpy(values, &adaptation->conditions.parameters, sizeof values);
    memcpy(targets, &adaptation->estimates, sizeof targets);
    const kg_real remaining = (kg_real)(adaptation->ramp - 1) / (kg_real)adaptation->ramp;
    for (int i = 0; i < KG_PARAMETERS; i++) {
        values[i] = targets[i] + remaining * (values[i] - targets[i]);
    }
    memcpy(&adaptation->conditions.parameters, values, sizeof values);
    adaptation->tuning = kg_tune(&adaptation->conditions.parameters);
    adaptation->sag += (1 - remaining) * (adaptation->identifier.sag - adaptation->sag);
    adaptation->ramp--;
}

/* Works on a new path, a slice in each step, if new estimates or the line length call for one. */
static kg_status keep_path_current(kg_adaptation *adaptation, bool *has_new_path, kg_work *work)
{
    kg_planner *planner = &adaptation->planner;
    if (!planner->busy) {
        const kg_conditions conditions = kg_adaptation_lasting(adaptation, &adaptation->estimates);
#if KG_HAS_SIGNALS
        adaptation->path_outdated |= kg_signals_differ(&planner->path.conditions, &conditions);
#endif
        const kg_real ratio = conditions.line_length / planner->path.conditions.line_length;
        const bool has_reeled = KG_PATH_USES_LINE_LENGTH && kg_abs(ratio - 1) > KG_PLAN_LINE_CHANGE;
        const bool is_retry = adaptation->retry_in > 0 && --adaptation->retry_in == 0;
        if (!adaptation->path_outdated && !has_reeled && !is_retry) {
            return KG_OK;
        }
        kg_planner_start(planner, &conditions, kg_tune(&conditions.parameters).rate_limit,
            is_retry ? NULL : &adaptation->path);
        adaptation->path_outdated = false;
    }
    const kg_status status = kg_planner_run(planner, KG_PLAN_SLICE, work);
    if (!planner->busy && status == KG_OK) {
        adaptation->path = planner->path;
        *has_new_path = true;
        adaptation->failures = adaptation->retry_in = 0;
    } else if (!planner->busy) {
        adaptation->failures += adaptation->failures < KG_STALE_AFTER;
        adaptation->retry_in = KG_RAMP_LENGTH;
    }
    return status;
}

/* One step's share of identifying, retuning and planning. */
kg_status kg_adaptation_step(kg_adaptation *adaptation, const kg_readings *readings,
    const kg_real state[KG_STATES], kg_real steering, bool *has_new_path, kg_work *work)
{
    const kg_status verdict =
        adaptation->identifies ? identify(adaptation, readings, state, steering, work) : KG_OK;
#if KG_HAS_SCHEDULE
    kg_real *gain = &adaptation->conditions.parameters.gain;
    *gain = KG_MATH(copysign)(adaptation->usual_gain, *gain);
#endif
    if (adaptation->ramp > 0) {
        ease_in(adaptation);
    }
#if KG_HAS_SCHEDULE
    kg_model_schedule(&adaptation->conditions, &adaptation->schedule);
    adaptation->usual_gain = kg_abs(*gain);
    *gain *= adaptation->schedule;
    adaptation->tuning = kg_tune(&adaptation->conditions.parameters);
#endif
    const kg_status status = verdict | keep_path_current(adaptation, has_new_path, work);
    return status | (adaptation->failures == KG_STALE_AFTER ? KG_PATH_STALE : KG_OK);
}
