#include "kg_force_monitor.h"

static bool has_lasted(kg_real *time, bool holds, kg_real duration)
{
    *time = holds ? kg_min(*time + KG_SAMPLE_TIME, 2 * duration) : 0;
    return *time > duration;
}

kg_flags kg_force_monitor_judge(
    kg_force_monitor *monitor, kg_real reading, kg_real least, kg_real predicted, bool is_airborne)
{
    /* Far above the threshold, a large reading would only delay the detection of its collapse. */
    kg_low_pass(&monitor->force, kg_clamp(reading, -4 * least, 4 * least),
        monitor->has_reading ? KG_TREND_TIME : 0);
    monitor->has_reading = true;

    const bool is_slack = is_airborne && monitor->force < KG_SLACK_SHARE * least;
    const bool is_implausible =
        is_slack && predicted > least && monitor->force < KG_IMPLAUSIBLE_FORCE * predicted;
    const bool is_too_fast =
        has_lasted(&monitor->implausible_time, is_implausible, KG_IMPLAUSIBLE_TIME);
    const bool stays_up = has_lasted(&monitor->slack_time, is_slack, KG_LONGEST_SLACK);
    const bool is_back = has_lasted(&monitor->sound_time, !is_slack, KG_FORCE_RETURN_TIME);
    monitor->has_failed = is_too_fast || stays_up || (monitor->has_failed && !is_back);
    return monitor->has_failed ? KG_FORCE_LOST : is_slack ? KG_LINE_SLACK : KG_OK;
}
