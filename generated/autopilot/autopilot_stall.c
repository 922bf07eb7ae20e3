#include "autopilot_stall.h"

#include "autopilot_model.h"

autopilot_flags autopilot_stall_watch(autopilot_stall *stall, autopilot_real speed)
{
    speed = autopilot_clamp(speed, 0, 1); /* A surplus is no help once it has passed. */
    stall->mean_lack += AUTOPILOT_SAMPLE_TIME / AUTOPILOT_LULL_TIME * (1 - speed - stall->mean_lack);
    stall->drop =
        AUTOPILOT_DROP_PER_SPEED * autopilot_clamp(AUTOPILOT_WARY_SPEED * AUTOPILOT_STALL_SPEED - speed, 0, AUTOPILOT_STALL_SPEED / 2);
    stall->is_too_slow =
        speed < (stall->is_too_slow ? AUTOPILOT_WARNING_END : AUTOPILOT_WARNING_SPEED) * AUTOPILOT_STALL_SPEED ||
        1 - stall->mean_lack < AUTOPILOT_LASTING_SPEED * AUTOPILOT_STALL_SPEED;
    return stall->is_too_slow ? AUTOPILOT_TOO_SLOW : AUTOPILOT_OK;
}
