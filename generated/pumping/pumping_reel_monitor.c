#include "pumping_reel_monitor.h"

static void forgive(pumping_real *travel, pumping_real speed)
{
    *travel -= pumping_clamp(*travel, -PUMPING_SAMPLE_TIME * speed, PUMPING_SAMPLE_TIME * speed);
}

void pumping_reel_monitor_judge(
    pumping_reel_monitor *monitor, pumping_real length, pumping_real reel_speed, pumping_real load)
{
    monitor->error =
        monitor->last_length > 0 ? monitor->error - (length - monitor->last_length) : 0;
    monitor->last_length = length;
    if (monitor->has_failed || pumping_abs(length - monitor->rest_length) > PUMPING_LINE_AT_REST) {
        monitor->rest_length = length;
        monitor->unanswered = 0;
    }
    if (monitor->has_failed) {
        /* A sensor that comes unstuck accounts for the commands. A drum that has stalled cannot. */
        monitor->has_failed = pumping_abs(monitor->error) > PUMPING_REEL_ERROR;
        return;
    }
    forgive(&monitor->error, PUMPING_REEL_CREEP + PUMPING_REEL_SLIP * pumping_abs(reel_speed));
    forgive(&monitor->unanswered, PUMPING_REEL_CREEP);
    const pumping_real lag = PUMPING_REEL_DELAY * pumping_abs(reel_speed);
    /* Neither slip nor stretch holds a line still, so a slow command is missed sooner there. */
    const bool stands_still = pumping_abs(monitor->unanswered) > PUMPING_IDLE_TRAVEL + lag;
    if (stands_still) {
        monitor->error = monitor->unanswered;
    }
    monitor->has_failed = stands_still ||
        pumping_abs(monitor->error) > PUMPING_REEL_ERROR + PUMPING_LINE_STRETCH * (1 + load) * length + lag;
}
