#include "kg_heading_sensor.h"

bool kg_heading_sensor_is_used(
    kg_heading_sensor *sensor, const kg_estimator *estimator, kg_real heading, bool had_angles)
{
    if (!kg_estimator_is_aloft(estimator)) {
        sensor->disagreement = 0;
        return true;
    }
    if (had_angles) {
        const kg_real off =
            kg_min(kg_abs(kg_unwrap(heading - estimator->motion[KG_HEADING], 0)), KG_PI);
        sensor->disagreement += KG_SAMPLE_TIME / KG_SENSOR_MEMORY * (off - sensor->disagreement);
    }
    return !had_angles && sensor->disagreement < KG_SENSOR_AGREES;
}
