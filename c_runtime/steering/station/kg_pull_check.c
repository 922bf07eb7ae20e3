#include "kg_pull_check.h"

/* A direction is the weather's, and no part of the kite. */
static bool is_the_kites(int fitted)
{
    return kg_fitted[fitted] < KG_GAIN && kg_fitted_share[fitted] > 0;
}

/* The conditions, with the lasting means of the kite's parameters. */
static kg_conditions trusted_conditions(
    kg_pull_check *check, const kg_estimator *estimator, kg_real time, bool hangs)
{
    kg_conditions conditions = estimator->conditions;
    kg_real values[KG_PARAMETERS];
    memcpy(values, &conditions.parameters, sizeof values);
    const bool is_first = check->flown == 0;
    const kg_real learnt = hangs && !is_first ? 0 : time;
    check->flown = kg_min(check->flown + learnt, 2 * KG_TRUSTED_MEMORY);
    for (int i = 0; i < KG_FITTED; i++) {
        if (is_the_kites(i)) {
            const kg_real value = values[kg_fitted[i]];
            /* The first part of a flight is left behind, since the estimates still converge. */
            const kg_real share = is_first ? 1 : learnt / (check->flown / 2 + time);
            values[kg_fitted[i]] = check->trusted[i] += share * (value - check->trusted[i]);
        }
    }
    memcpy(&conditions.parameters, values, sizeof values);
    return conditions;
}

static bool begins_to_drift(kg_force_drift *drift, const kg_twin_step *step,
    const kg_pull_sample *now, const kg_twin_force *twin)
{
    const kg_real expected = twin->at_kites_speed;
    const bool had_drifted = drift->has_drifted;
    const bool is_fast = now->is_moving && step->speed > KG_CROSSWIND_SHARE * now->airspeed;
#if KG_HAS_DEPOWER
    /* Past half the depower's travel, the force is a small difference of large ones. */
    if (now->point[KG_FIRST_INPUT + KG_DEPOWER] > 1) {
        return false;
    }
#endif
    if (is_fast && expected > now->least_force && !kg_twin_has_strayed(twin)) {
        kg_force_drift_judge(drift, now->force, expected, step->time);
    }
    return drift->has_drifted && !had_drifted;
}

static KG_RARE void unlearn(kg_estimator *estimator, const kg_twin_step *step)
{
    kg_estimator_change(estimator, &step->conditions.parameters);
    kg_estimator_reopen(estimator);
}

#if KG_HAS_DEPOWER
/* The jammed twin is the best guess of the kite, and the jam accounts for what seemed a drift. */
static KG_RARE void take_jam(kg_pull_check *check, kg_estimator *estimator, kg_inputs *inputs)
{
    for (int i = KG_FILTER_FURTHER; i < KG_LINE; i++) {
        estimator->motion[i] = check->depower.jammed[i];
    }
    inputs->jammed_share = check->depower.jammed[KG_FIRST_INPUT + KG_DEPOWER];
    check->drift = (kg_force_drift){.has_drifted = false};
    check->has_twin = false;
}
#endif

static void check_pull(kg_pull_check *check, kg_estimator *estimator, kg_inputs *inputs,
    const kg_pull_sample *now, kg_real time)
{
    const kg_real *change = estimator->expected.change;
    kg_twin_step step = {trusted_conditions(check, estimator, time, now->hangs), now->point, time,
        time / (KG_TWIN_MEMORY + time),
        kg_forward_speed(now->point, change[0], change[1], KG_SAMPLE_TIME)};
    const bool comes_down = check->has_hung && !now->hangs;
    check->has_hung = now->hangs;
    if (comes_down) {
        unlearn(estimator, &step);
    }
    if (comes_down || !(now->force > 0)) {
        check->has_twin = false;
        return;
    }
    const int first = check->has_twin ? KG_FIRST_INPUT : 0;
    memcpy(check->twin + first, now->point + first, (size_t)(KG_POINT - first) * sizeof(kg_real));
#if KG_HAS_DEPOWER
    if (!check->has_twin) {
        kg_depower_monitor_begin(&check->depower, now->point);
    }
    /* While a jam is suspected, the filter's states may be misled by it. */
    step.share = check->depower.evidence > 0 ? 0 : step.share;
#endif
    const kg_twin_force force = kg_twin_fly(&step, check->twin);
    check->has_twin = kg_is_finite(force.own) && kg_are_finite(check->twin, KG_MOTIONS);
    if (!check->has_twin) {
        return;
    }
#if KG_HAS_DEPOWER
    const kg_forces forces = {now->force, force, now->least_force};
    if (kg_depower_monitor_judge(&check->depower, &step, check->twin, &forces)) {
        take_jam(check, estimator, inputs);
        unlearn(estimator, &step);
        return;
    }
    if (check->depower.evidence > 0) { /* A jam would pass for a drift. */
        return;
    }
#else
    (void)inputs;
#endif
    if (begins_to_drift(&check->drift, &step, now, &force)) {
        unlearn(estimator, &step);
    }
}

KG_RARE void kg_pull_check_trust(
    kg_pull_check *check, const kg_parameters *estimated, const kg_parameters *given)
{
    kg_real old[KG_PARAMETERS], values[KG_PARAMETERS];
    memcpy(old, estimated, sizeof old);
    memcpy(values, given, sizeof values);
    for (int i = 0; i < KG_FITTED; i++) {
        if (is_the_kites(i) && values[kg_fitted[i]] != old[kg_fitted[i]]) {
            check->trusted[i] = values[kg_fitted[i]];
        }
    }
}

KG_RARE void kg_pull_check_restart(kg_pull_check *check)
{
    kg_pull_check fresh = {.has_hung = check->has_hung};
    if (check->has_hung) {
        memcpy(fresh.trusted, check->trusted, sizeof fresh.trusted);
        fresh.flown = check->flown;
    }
    *check = fresh;
}

void kg_pull_check_step(
    kg_pull_check *check, kg_estimator *estimator, kg_inputs *inputs, const kg_pull_sample *now)
{
    if (++check->age >= kg_samples(KG_TWIN_STEP)) {
        check_pull(check, estimator, inputs, now, KG_SAMPLE_TIME * (kg_real)check->age);
        check->age = 0;
    }
#if KG_HAS_DEPOWER
    check->depower.pause = kg_max(check->depower.pause - KG_SAMPLE_TIME, 0);
    inputs->is_jammed = kg_depower_monitor_is_given_up(&check->depower);
#endif
}
