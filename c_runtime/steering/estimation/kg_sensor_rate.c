#include "kg_sensor_rate.h"

#include "kg_model.h"

/* Both least values grow by this factor with every change, so that they follow a new sensor. */
#define KG_CADENCE_GROWTH KG_REAL(1.02)
/* A step's error stays alike for several samples, so it counts for more than its variance. */
#define KG_STEP_VARIANCE KG_REAL(0.3) /* over the step squared */

bool kg_sensor_rate_is_news(kg_sensor_rate *cadence, const kg_real angles[2])
{
    if (cadence->interval == 0) {
        memcpy(cadence->last, angles, sizeof cadence->last);
        cadence->interval = KG_BELIEVE_AFTER;
        return true;
    }
    kg_real least = KG_UNBOUNDED;
    for (int i = 0; i < 2; i++) {
        const kg_real change = kg_abs(angles[i] - cadence->last[i]);
        least = change > 0 ? kg_min(least, change) : least;
        cadence->last[i] = angles[i];
    }
    cadence->age += cadence->age < KG_BELIEVE_AFTER;
    if (least >= KG_UNBOUNDED) {
        return cadence->age >= (int)cadence->interval;
    }
    cadence->step = cadence->step > 0 ? kg_min(KG_CADENCE_GROWTH * cadence->step, least) : least;
    cadence->interval = kg_min(KG_CADENCE_GROWTH * cadence->interval, (kg_real)cadence->age);
    cadence->age = 0;
    return true;
}

kg_real kg_sensor_rate_variance(const kg_sensor_rate *cadence)
{
    return kg_square(KG_ANGLE_NOISE) + KG_STEP_VARIANCE * kg_square(cadence->step);
}
