#include "pumping_parking.h"

/* A parked kite that hangs too low, or soon will, has lost its wind. */
static bool has_sunk(const pumping_estimator *estimator, pumping_real airspeed)
{
    const pumping_real theta = estimator->motion[0], speed_ratio = estimator->settled.speed_ratio;
    const pumping_real climb_rate = estimator->disturbance.aloft_wind * (speed_ratio - pumping_sin(theta));
    const bool is_low = theta + PUMPING_SINKING_TIME * climb_rate < PUMPING_LOWEST_HANGING &&
        speed_ratio < pumping_sin(theta) + PUMPING_STILL_CLIMBING;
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
