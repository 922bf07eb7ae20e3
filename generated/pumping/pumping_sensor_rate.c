#include "pumping_sensor_rate.h"

#include "pumping_model.h"

bool pumping_sensor_rate_is_news(pumping_sensor_rate *sensor, const pumping_real angles[2])
{
    if (sensor->interval == 0) {
        memcpy(sensor->last, angles, sizeof sensor->last);
        sensor->interval = PUMPING_BELIEVE_AFTER;
        return true;
    }
    pumping_real least = PUMPING_UNBOUNDED;
    for (int i = 0; i < 2; i++) {
        const pumping_real change = pumping_abs(angles[i] - sensor->last[i]);
        least = change > 0 ? pumping_min(least, change) : least;
        sensor->last[i] = angles[i];
    }
    sensor->age += sensor->age < PUMPING_BELIEVE_AFTER;
    if (least >= PUMPING_UNBOUNDED) {
        return sensor->age >= (int)sensor->interval;
    }
    sensor->step = sensor->step > 0 ? pumping_min(PUMPING_SENSOR_RATE_GROWTH * sensor->step, least) : least;
    sensor->interval = pumping_min(PUMPING_SENSOR_RATE_GROWTH * sensor->interval, (pumping_real)sensor->age);
    sensor->age = 0;
    return true;
}

pumping_real pumping_sensor_rate_variance(const pumping_sensor_rate *sensor)
{
    return pumping_square(PUMPING_ANGLE_NOISE) + PUMPING_STEP_VARIANCE * pumping_square(sensor->step);
}
