#include "kg_reel_monitor.h"

void kg_reel_monitor_judge(
    kg_reel_monitor *monitor, kg_real length, kg_real reel_speed, kg_real load)
{
    monitor->error =
        monitor->last_length > 0 ? monitor->error - (length - monitor->last_length) : 0;
    monitor->last_length = length;
    const kg_real allowed = KG_REEL_ERROR + KG_LINE_STRETCH * (1 + load) * length;
    if (monitor->has_failed) {
        /* A sensor that comes unstuck accounts for the commands. A drum that has stalled cannot. */
        monitor->has_failed = kg_abs(monitor->error) > KG_REEL_ERROR;
        return;
    }
    const kg_real forgiven = KG_SAMPLE_TIME * (KG_REEL_CREEP + KG_REEL_SLIP * kg_abs(reel_speed));
    monitor->error -= kg_clamp(monitor->error, -forgiven, forgiven);
    monitor->has_failed = kg_abs(monitor->error) > allowed + KG_REEL_DELAY * kg_abs(reel_speed);
}
