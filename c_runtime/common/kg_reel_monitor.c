#include "kg_reel_monitor.h"

static void forgive(kg_real *travel, kg_real speed)
{
    *travel -= kg_clamp(*travel, -KG_SAMPLE_TIME * speed, KG_SAMPLE_TIME * speed);
}

void kg_reel_monitor_judge(
    kg_reel_monitor *monitor, kg_real length, kg_real reel_speed, kg_real load)
{
    monitor->error =
        monitor->last_length > 0 ? monitor->error - (length - monitor->last_length) : 0;
    monitor->last_length = length;
    if (monitor->has_failed || kg_abs(length - monitor->rest_length) > KG_LINE_AT_REST) {
        monitor->rest_length = length;
        monitor->unanswered = 0;
    }
    if (monitor->has_failed) {
        /* A sensor that comes unstuck accounts for the commands. A drum that has stalled cannot. */
        monitor->has_failed = kg_abs(monitor->error) > KG_REEL_ERROR;
        return;
    }
    forgive(&monitor->error, KG_REEL_CREEP + KG_REEL_SLIP * kg_abs(reel_speed));
    forgive(&monitor->unanswered, KG_REEL_CREEP);
    const kg_real lag = KG_REEL_DELAY * kg_abs(reel_speed);
    /* Neither slip nor stretch holds a line still, so a slow command is missed sooner there. */
    const bool stands_still = kg_abs(monitor->unanswered) > KG_IDLE_TRAVEL + lag;
    if (stands_still) {
        monitor->error = monitor->unanswered;
    }
    monitor->has_failed = stands_still ||
        kg_abs(monitor->error) > KG_REEL_ERROR + KG_LINE_STRETCH * (1 + load) * length + lag;
}
