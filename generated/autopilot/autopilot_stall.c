#include "autopilot_stall.h"

#include "autopilot_model.h"

autopilot_real autopilot_stall_speed_ahead(const autopilot_conditions *conditions, const autopilot_outlook *ahead)
{
    (void)conditions;
    return ahead->turning.speed;
}

autopilot_flags autopilot_stall_watch(autopilot_stall *stall, autopilot_real speed)
{
    speed = autopilot_clamp(speed, 0, 1); /* A surplus is no help once it has passed. */
    stall->mean_lack += AUTOPILOT_SAMPLE_TIME / AUTOPILOT_LULL_TIME * (1 - speed - stall->mean_lack);
    stall->drop =
        AUTOPILOT_DROP_PER_SPEED * autopilot_clamp(AUTOPILOT_WARY_SPEED * AUTOPILOT_STALL_SPEED - speed, 0, AUTOPILOT_STALL_SPEED / 2);
    const bool is_too_slow = speed < AUTOPILOT_WARNING_SPEED * AUTOPILOT_STALL_SPEED ||
        1 - stall->mean_lack < AUTOPILOT_LASTING_SPEED * AUTOPILOT_STALL_SPEED;
    stall->warning_time =
        is_too_slow ? AUTOPILOT_WARNING_HOLD : autopilot_max(stall->warning_time - AUTOPILOT_SAMPLE_TIME, 0);
    return stall->warning_time > 0 ? AUTOPILOT_TOO_SLOW : AUTOPILOT_OK;
}

/* A kite that is far slower than the wind is falling, or else the elevation is read wrongly. */
autopilot_flags autopilot_stall_watch_aloft(autopilot_stall *stall, autopilot_real speed_ratio)
{
    if (speed_ratio < AUTOPILOT_FALLING_RATIO) {
        stall->warning_time = AUTOPILOT_FALLING_HOLD;
    }
    return autopilot_stall_watch(stall, 1);
}
