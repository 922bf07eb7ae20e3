#include "pumping_force_monitor.h"

static bool has_lasted(pumping_real *time, bool holds, pumping_real duration)
{
    *time = holds ? pumping_min(*time + PUMPING_SAMPLE_TIME, 2 * duration) : 0;
    return *time > duration;
}

pumping_flags pumping_force_monitor_judge(
    pumping_force_monitor *monitor, pumping_real reading, pumping_real least, pumping_real predicted, bool is_airborne)
{
    /* Far above the threshold, a large reading would only delay the detection of its collapse. */
    pumping_low_pass(&monitor->force, pumping_clamp(reading, -4 * least, 4 * least),
        monitor->has_reading ? PUMPING_TREND_TIME : 0);
    monitor->has_reading = true;

    const bool is_slack = is_airborne && monitor->force < PUMPING_SLACK_SHARE * least;
    const bool is_implausible =
        is_slack && predicted > least && monitor->force < PUMPING_IMPLAUSIBLE_FORCE * predicted;
    const bool is_too_fast =
        has_lasted(&monitor->implausible_time, is_implausible, PUMPING_IMPLAUSIBLE_TIME);
    const bool stays_up = has_lasted(&monitor->slack_time, is_slack, PUMPING_LONGEST_SLACK);
    const bool is_back = has_lasted(&monitor->sound_time, !is_slack, PUMPING_FORCE_RETURN_TIME);
    monitor->has_failed = is_too_fast || stays_up || (monitor->has_failed && !is_back);
    return monitor->has_failed ? PUMPING_FORCE_LOST : is_slack ? PUMPING_LINE_SLACK : PUMPING_OK;
}
