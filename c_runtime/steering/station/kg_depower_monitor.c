#include "kg_depower_monitor.h"

enum { DEPOWER = KG_FIRST_INPUT + KG_DEPOWER };

static kg_real log_ratio(kg_real force, kg_real other, kg_real least)
{
    return KG_MATH(log)(kg_max(force, least) / kg_max(other, least));
}

void kg_depower_monitor_begin(kg_depower_monitor *monitor, const kg_real point[KG_POINT])
{
    memcpy(monitor->jammed, point, sizeof monitor->jammed);
    monitor->evidence = 0;
}

bool kg_depower_monitor_judge(kg_depower_monitor *monitor, const kg_twin_step *step,
    const kg_real obeying[KG_POINT], const kg_forces *forces)
{
    kg_real *twin = monitor->jammed;
    if (kg_depower_monitor_is_given_up(monitor)) {
        kg_depower_monitor_begin(monitor, obeying);
        return false;
    }
    for (int i = KG_FIRST_INPUT; i < KG_POINT; i++) {
        twin[i] = i == DEPOWER ? twin[i] : obeying[i];
    }
    const kg_twin_force jammed = kg_twin_fly(step, twin), expected = forces->obeying;
    if (!kg_is_finite(jammed.own)) {
        kg_depower_monitor_begin(monitor, obeying);
        return false;
    }
    const kg_real gap = log_ratio(jammed.at_kites_speed, expected.at_kites_speed, forces->least);
    const kg_real miss = log_ratio(forces->read, expected.at_kites_speed, forces->least);
    if (kg_abs(gap) < KG_TELLING_GAP) {
        if (kg_abs(miss) <= kg_abs(miss - gap)) {
            const kg_real share = step->time / (KG_DEPOWER_MEMORY + step->time);
            twin[DEPOWER] += share * (obeying[DEPOWER] - twin[DEPOWER]);
        }
        monitor->evidence = 0;
        return false;
    }
    if (miss / gap < 1 - KG_JAMMED_LACK) {
        kg_depower_monitor_begin(monitor, obeying);
        monitor->failures = 0;
    }
    const bool looks_jammed = miss / gap > KG_JAMMED_LACK && !kg_twin_has_strayed(&jammed) &&
        kg_abs(obeying[DEPOWER] - twin[DEPOWER]) > KG_TELLING_TRAVEL;
    monitor->evidence = looks_jammed ? monitor->evidence + step->time * kg_square(gap) : 0;
    if (monitor->evidence <= KG_JAM_EVIDENCE) {
        return false;
    }
    monitor->failures++;
    monitor->pause = KG_DEPOWER_PAUSE;
    return true;
}
