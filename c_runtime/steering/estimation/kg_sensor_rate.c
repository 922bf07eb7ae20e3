#include "kg_sensor_rate.h"

#include "kg_model.h"

bool kg_sensor_rate_is_news(kg_sensor_rate *sensor, const kg_real angles[2])
{
    if (sensor->interval == 0) {
        memcpy(sensor->last, angles, sizeof sensor->last);
        sensor->interval = KG_BELIEVE_AFTER;
        return true;
    }
    kg_real least = KG_UNBOUNDED;
    for (int i = 0; i < 2; i++) {
        const kg_real change = kg_abs(angles[i] - sensor->last[i]);
        least = change > 0 ? kg_min(least, change) : least;
        sensor->last[i] = angles[i];
    }
    sensor->age += sensor->age < KG_BELIEVE_AFTER;
    if (least >= KG_UNBOUNDED) {
        return sensor->age >= (int)sensor->interval;
    }
    sensor->step = sensor->step > 0 ? kg_min(KG_SENSOR_RATE_GROWTH * sensor->step, least) : least;
    sensor->interval = kg_min(KG_SENSOR_RATE_GROWTH * sensor->interval, (kg_real)sensor->age);
    sensor->age = 0;
    return true;
}

kg_real kg_sensor_rate_variance(const kg_sensor_rate *sensor)
{
    return kg_square(KG_ANGLE_NOISE) + KG_STEP_VARIANCE * kg_square(sensor->step);
}
