#include "autopilot_parking.h"

/* A parked kite that hangs too low, or soon will, has lost its wind. */
static bool has_sunk(const autopilot_estimator *estimator, autopilot_real airspeed)
{
    const autopilot_real climb = estimator->settled.speed_ratio - autopilot_sin(estimator->motion[0]);
    /* A line sags only downward, so the kite is at the crest of that swing. */
    const autopilot_real theta =
        estimator->motion[0] + AUTOPILOT_BASE_SWING / 2 * autopilot_estimator_line_sag(estimator);
    const autopilot_real ahead = theta + AUTOPILOT_SINKING_TIME * estimator->disturbance.aloft_wind * climb;
    const bool is_low = ahead < AUTOPILOT_LOWEST_HANGING && climb < AUTOPILOT_STILL_CLIMBING;
    return (estimator->is_parked && theta < AUTOPILOT_FALLEN) ||
        (is_low && airspeed < AUTOPILOT_AMPLE_SPEED * AUTOPILOT_HANGING_STALL_SPEED);
}

void autopilot_parking_judge(
    autopilot_parking *parking, const autopilot_estimator *estimator, autopilot_real airspeed, bool is_parking)
{
    parking->pause = is_parking && has_sunk(estimator, airspeed)
        ? autopilot_samples(AUTOPILOT_PARKING_PAUSE)
        : parking->pause - (parking->pause > 0);
    const autopilot_real needed = parking->is_possible ? AUTOPILOT_KEPT_PARKING_SPEED : AUTOPILOT_PARKING_SPEED;
    parking->is_possible = parking->pause == 0 && airspeed >= needed * AUTOPILOT_HANGING_STALL_SPEED;
    parking->must_sway = airspeed < AUTOPILOT_STILL_SPEED * AUTOPILOT_HANGING_STALL_SPEED;
}
