#include "autopilot_heading_sensor.h"

bool autopilot_heading_sensor_is_used(
    autopilot_heading_sensor *sensor, const autopilot_estimator *estimator, autopilot_real heading, bool had_angles)
{
    if (!autopilot_estimator_is_aloft(estimator)) {
        sensor->disagreement = 0;
        return true;
    }
    if (had_angles) {
        const autopilot_real off =
            autopilot_min(autopilot_abs(autopilot_unwrap(heading - estimator->motion[AUTOPILOT_HEADING], 0)), AUTOPILOT_PI);
        sensor->disagreement += AUTOPILOT_SAMPLE_TIME / AUTOPILOT_SENSOR_MEMORY * (off - sensor->disagreement);
    }
    return !had_angles && sensor->disagreement < AUTOPILOT_SENSOR_AGREES;
}
