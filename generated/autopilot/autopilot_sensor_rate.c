#include "autopilot_sensor_rate.h"

#include "autopilot_model.h"

bool autopilot_sensor_rate_is_news(autopilot_sensor_rate *sensor, const autopilot_real angles[2])
{
    if (sensor->interval == 0) {
        memcpy(sensor->last, angles, sizeof sensor->last);
        sensor->interval = AUTOPILOT_BELIEVE_AFTER;
        return true;
    }
    autopilot_real least = AUTOPILOT_UNBOUNDED;
    for (int i = 0; i < 2; i++) {
        const autopilot_real change = autopilot_abs(angles[i] - sensor->last[i]);
        least = change > 0 ? autopilot_min(least, change) : least;
        sensor->last[i] = angles[i];
    }
    sensor->age += sensor->age < AUTOPILOT_BELIEVE_AFTER;
    if (least >= AUTOPILOT_UNBOUNDED) {
        return sensor->age >= (int)sensor->interval;
    }
    sensor->step = sensor->step > 0 ? autopilot_min(AUTOPILOT_SENSOR_RATE_GROWTH * sensor->step, least) : least;
    sensor->interval = autopilot_min(AUTOPILOT_SENSOR_RATE_GROWTH * sensor->interval, (autopilot_real)sensor->age);
    sensor->age = 0;
    return true;
}

autopilot_real autopilot_sensor_rate_variance(const autopilot_sensor_rate *sensor)
{
    return autopilot_square(AUTOPILOT_ANGLE_NOISE) + AUTOPILOT_STEP_VARIANCE * autopilot_square(sensor->step);
}
