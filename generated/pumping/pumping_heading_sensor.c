#include "pumping_heading_sensor.h"

bool pumping_heading_sensor_is_used(
    pumping_heading_sensor *sensor, const pumping_estimator *estimator, pumping_real heading, bool had_angles)
{
    if (!pumping_estimator_is_aloft(estimator)) {
        sensor->disagreement = 0;
        return true;
    }
    if (had_angles) {
        const pumping_real off =
            pumping_min(pumping_abs(pumping_unwrap(heading - estimator->motion[PUMPING_HEADING], 0)), PUMPING_PI);
        sensor->disagreement += PUMPING_SAMPLE_TIME / PUMPING_SENSOR_MEMORY * (off - sensor->disagreement);
    }
    return !had_angles && sensor->disagreement < PUMPING_SENSOR_AGREES;
}
