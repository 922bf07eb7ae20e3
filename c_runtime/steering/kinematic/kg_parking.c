#include "kg_parking.h"

/* A parked kite that hangs too low, or soon will, has lost its wind. */
static bool has_sunk(const kg_estimator *estimator, kg_real airspeed)
{
    const kg_real climb = estimator->settled.speed_ratio - kg_sin(estimator->motion[0]);
    /* A line sags only downward, so the kite is at the crest of that swing. */
    const kg_real theta =
        estimator->motion[0] + KG_BASE_SWING / 2 * kg_estimator_line_sag(estimator);
    const kg_real ahead = theta + KG_SINKING_TIME * estimator->disturbance.aloft_wind * climb;
    const bool is_low = ahead < KG_LOWEST_HANGING && climb < KG_STILL_CLIMBING;
    return (estimator->is_parked && theta < KG_FALLEN) ||
        (is_low && airspeed < KG_AMPLE_SPEED * KG_HANGING_STALL_SPEED);
}

void kg_parking_judge(
    kg_parking *parking, const kg_estimator *estimator, kg_real airspeed, bool is_parking)
{
    parking->pause = is_parking && has_sunk(estimator, airspeed)
        ? kg_samples(KG_PARKING_PAUSE)
        : parking->pause - (parking->pause > 0);
    const kg_real needed = parking->is_possible ? KG_KEPT_PARKING_SPEED : KG_PARKING_SPEED;
    parking->is_possible = parking->pause == 0 && airspeed >= needed * KG_HANGING_STALL_SPEED;
    parking->must_sway = airspeed < KG_STILL_SPEED * KG_HANGING_STALL_SPEED;
}
