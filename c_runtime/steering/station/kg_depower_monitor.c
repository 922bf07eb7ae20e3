#include "kg_depower_monitor.h"

enum { DEPOWER = KG_FIRST_INPUT + KG_DEPOWER };

/* The states between the angles and the line's length are its own, and so is its depower. */
static kg_real fly_twin(const kg_conditions *conditions, const kg_real point[KG_POINT],
    kg_real time, kg_real share, kg_real twin[KG_POINT])
{
    for (int i = 0; i < KG_POINT; i++) {
        if (i >= KG_FILTER_FURTHER && i < KG_LINE) {
            twin[i] += share * (point[i] - twin[i]);
        } else if (i != DEPOWER) {
            twin[i] = point[i];
        }
    }
    kg_pull pull;
    kg_model_pull(conditions, twin, &pull);
    kg_model_move(conditions, &kg_calm, point[KG_TURN], time, twin);
    return pull.force;
}

static bool compare_twins(kg_depower_monitor *monitor, const kg_conditions *conditions,
    const kg_real point[KG_POINT], kg_real force, kg_real least, kg_real time)
{
    /* While a jam is suspected, the filter's states may be misled by it. */
    const kg_real share = monitor->evidence > 0 ? 0 : time / (KG_TWIN_MEMORY + time);
    monitor->obeying[DEPOWER] = point[DEPOWER];
    const kg_real obeying = fly_twin(conditions, point, time, share, monitor->obeying);
    const kg_real jammed = fly_twin(conditions, point, time, share, monitor->jammed);
    if (!kg_is_finite(obeying) || !kg_is_finite(jammed)) {
        monitor->has_twins = false;
        return false;
    }
    /* The ratio of small forces is mostly the model's error. */
    const kg_real gap = KG_MATH(log)(kg_max(jammed, least) / kg_max(obeying, least));
    if (kg_abs(gap) < KG_TELLING_GAP) {
        monitor->jammed[DEPOWER] += share * (point[DEPOWER] - monitor->jammed[DEPOWER]);
        monitor->evidence = 0;
        return false;
    }
    const kg_real lack = KG_MATH(log)(kg_max(force, least) / kg_max(obeying, least)) / gap;
    if (lack < 1 - KG_JAMMED_LACK) {
        memcpy(monitor->jammed, monitor->obeying, sizeof monitor->jammed);
        monitor->failures = 0;
    }
    monitor->evidence = lack > KG_JAMMED_LACK ? monitor->evidence + time : 0;
    return monitor->evidence > KG_JAM_TIME;
}

bool kg_depower_monitor_step(kg_depower_monitor *monitor, const kg_conditions *conditions,
    const kg_real point[KG_POINT], kg_real force, kg_real least)
{
    monitor->pause = kg_max(monitor->pause - KG_SAMPLE_TIME, 0);
    if (kg_depower_monitor_is_given_up(monitor) || !(force > 0)) {
        monitor->has_twins = false;
        return false;
    }
    if (!monitor->has_twins) {
        memcpy(monitor->obeying, point, sizeof monitor->obeying);
        memcpy(monitor->jammed, point, sizeof monitor->jammed);
        monitor->evidence = 0;
        monitor->age = 0;
        monitor->has_twins = true;
    }
    if (++monitor->age < kg_samples(KG_TWIN_STEP)) {
        return false;
    }
    const kg_real time = KG_SAMPLE_TIME * (kg_real)monitor->age;
    monitor->age = 0;
    if (!compare_twins(monitor, conditions, point, force, least, time)) {
        return false;
    }
    monitor->failures++;
    monitor->pause = KG_DEPOWER_PAUSE;
    return true;
}
