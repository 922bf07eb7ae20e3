#include "pumping_parking.h"

/* A parked kite that hangs too low, or soon will, has lost its wind. */
static bool has_sunk(const pumping_estimator *estimator, pumping_real airspeed)
{
    const pumping_real climb = estimator->settled.speed_ratio - pumping_sin(estimator->motion[0]);
    /* A line sags only downward, so the kite is at the crest of that swing. */
    const pumping_real theta =
        estimator->motion[0] + PUMPING_BASE_SWING / 2 * pumping_estimator_line_sag(estimator);
    const pumping_real ahead = theta + PUMPING_SINKING_TIME * estimator->disturbance.aloft_wind * climb;
    const bool is_low = ahead < PUMPING_LOWEST_HANGING && climb < PUMPING_STILL_CLIMBING;
    return (estimator->is_parked && theta < PUMPING_FALLEN) ||
        (is_low && airspeed < PUMPING_AMPLE_SPEED * PUMPING_HANGING_STALL_SPEED);
}

void pumping_parking_judge(
    pumping_parking *parking, const pumping_estimator *estimator, pumping_real airspeed, bool is_parking)
{
    parking->pause = is_parking && has_sunk(estimator, airspeed)
        ? pumping_samples(PUMPING_PARKING_PAUSE)
        : parking->pause - (parking->pause > 0);
    const pumping_real needed = parking->is_possible ? PUMPING_KEPT_PARKING_SPEED : PUMPING_PARKING_SPEED;
    parking->is_possible = parking->pause == 0 && airspeed >= needed * PUMPING_HANGING_STALL_SPEED;
    parking->must_sway = airspeed < PUMPING_STILL_SPEED * PUMPING_HANGING_STALL_SPEED;
}
