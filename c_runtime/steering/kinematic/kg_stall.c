#include "kg_stall.h"

#include "kg_model.h"

#if KG_HAS_PUMPING
kg_real kg_stall_ease(const kg_stall *stall)
{
    const kg_real at_stall = KG_DROP_PER_SPEED * (KG_WARY_SPEED - 1) * KG_STALL_SPEED;
    return stall->drop > 0 ? kg_max(1 - stall->drop / at_stall, 0) : 1;
}
#endif

kg_real kg_stall_speed_ahead(const kg_conditions *conditions, const kg_outlook *ahead)
{
#if KG_HAS_INERTIA
    kg_real point[KG_POINT];
    kg_turning later;
    memcpy(point, ahead->point, sizeof point);
    kg_model_move(conditions, &ahead->disturbance, point[KG_TURN], KG_STALL_FORESIGHT, point);
    kg_model_turning(conditions, &ahead->disturbance, point, &later);
    return later.speed < ahead->turning.speed ? later.speed : ahead->turning.speed;
#else
    (void)conditions;
    return ahead->turning.speed;
#endif
}

kg_flags kg_stall_watch(kg_stall *stall, kg_real speed)
{
    speed = kg_clamp(speed, 0, 1); /* A surplus is no help once it has passed. */
    stall->mean_lack += KG_SAMPLE_TIME / KG_LULL_TIME * (1 - speed - stall->mean_lack);
    stall->drop =
        KG_DROP_PER_SPEED * kg_clamp(KG_WARY_SPEED * KG_STALL_SPEED - speed, 0, KG_STALL_SPEED / 2);
#if KG_HAS_RIGID_WING
    const kg_real held = speed < KG_CLOSE_CALL * KG_STALL_SPEED
        ? KG_FALLING_HOLD
        : stall->warning_time - KG_SAMPLE_TIME;
#endif
    const bool is_too_slow = speed < KG_WARNING_SPEED * KG_STALL_SPEED ||
        1 - stall->mean_lack < KG_LASTING_SPEED * KG_STALL_SPEED;
    stall->warning_time =
        is_too_slow ? KG_WARNING_HOLD : kg_max(stall->warning_time - KG_SAMPLE_TIME, 0);
#if KG_HAS_RIGID_WING
    stall->warning_time = kg_max(stall->warning_time, held);
#endif
    return stall->warning_time > 0 ? KG_TOO_SLOW : KG_OK;
}

/* A kite that is far slower than the wind is falling, or else the elevation is read wrongly. */
kg_flags kg_stall_watch_aloft(kg_stall *stall, kg_real speed_ratio)
{
    if (speed_ratio < KG_FALLING_RATIO) {
        stall->warning_time = KG_FALLING_HOLD;
    }
    return kg_stall_watch(stall, 1);
}
