#include "kg_sim_rig.h"

#include "kg_sim_math.h"
#include "kg_sim_models.h"

static const double LONGEST_STEP = 0.002; /* s, of the integration */

double kg_sim_actuate(kg_sim_actuator *actuator, double command, double duration)
{
    const int steps =
        steps_in(duration, actuator->is_sampled ? KG_SIM_PUBLISHED_STEP : LONGEST_STEP);
    const double step = duration / steps;
    const double share =
        actuator->is_sampled ? step / fmax(actuator->lag, step) : lag_share(actuator->lag, step);
    const double target = limited(command, actuator->travel);
    double sum = 0;
    for (int i = 0; i < steps; i++) {
        actuator->position += limited(share * (target - actuator->position), actuator->rate * step);
        sum += actuator->position;
    }
    return sum / steps;
}

static double bearing(double theta, double up, double side)
{
    return atan2(cos(theta) * side, up);
}

/* Two target points and proportional steering, after Fagiano et al. (arXiv:1301.1064). */
double kg_sim_pilot_steer(kg_sim_pilot *pilot, const double now[2], const double before[2])
{
    const double theta = now[0], phi = now[1];
    const double course = bearing(theta, theta - before[0], phi - before[1]);
    pilot->course += remainder(course - pilot->course, 2 * PI);
    if ((pilot->is_returning ? -phi : phi) > pilot->turn_at) {
        pilot->is_returning = !pilot->is_returning;
    }
    const double target = pilot->is_returning ? -pilot->azimuth : pilot->azimuth;
    const double wanted = bearing(theta, pilot->elevation - theta, target - phi);
    return limited(pilot->gain * (limited(wanted, pilot->swing) - pilot->course), pilot->limit);
}
