#include "pumping_stall.h"

#include "pumping_model.h"

pumping_real pumping_stall_ease(const pumping_stall *stall)
{
    const pumping_real at_stall = PUMPING_DROP_PER_SPEED * (PUMPING_WARY_SPEED - 1) * PUMPING_STALL_SPEED;
    return stall->drop > 0 ? pumping_max(1 - stall->drop / at_stall, 0) : 1;
}

pumping_real pumping_stall_speed_ahead(const pumping_conditions *conditions, const pumping_outlook *ahead)
{
    (void)conditions;
    return ahead->turning.speed;
}

pumping_flags pumping_stall_watch(pumping_stall *stall, pumping_real speed)
{
    speed = pumping_clamp(speed, 0, 1); /* A surplus is no help once it has passed. */
    stall->mean_lack += PUMPING_SAMPLE_TIME / PUMPING_LULL_TIME * (1 - speed - stall->mean_lack);
    stall->drop =
        PUMPING_DROP_PER_SPEED * pumping_clamp(PUMPING_WARY_SPEED * PUMPING_STALL_SPEED - speed, 0, PUMPING_STALL_SPEED / 2);
    const bool is_too_slow = speed < PUMPING_WARNING_SPEED * PUMPING_STALL_SPEED ||
        1 - stall->mean_lack < PUMPING_LASTING_SPEED * PUMPING_STALL_SPEED;
    stall->warning_time =
        is_too_slow ? PUMPING_WARNING_HOLD : pumping_max(stall->warning_time - PUMPING_SAMPLE_TIME, 0);
    return stall->warning_time > 0 ? PUMPING_TOO_SLOW : PUMPING_OK;
}

/* A kite that is far slower than the wind is falling, or else the elevation is read wrongly. */
pumping_flags pumping_stall_watch_aloft(pumping_stall *stall, pumping_real speed_ratio)
{
    if (speed_ratio < PUMPING_FALLING_RATIO) {
        stall->warning_time = PUMPING_FALLING_HOLD;
    }
    return pumping_stall_watch(stall, 1);
}
