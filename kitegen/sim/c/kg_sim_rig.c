#include "kg_sim_rig.h"

#include "kg_sim_math.h"
#include "kg_sim_models.h"

static const double LONGEST_STEP = 0.002; /* s, of the integration */
static const double FASTEST_TURN = 20; /* rad/s: the pilot takes a faster one for noise */
static const double TURN_RATE_LAG = 0.15; /* s, with which the pilot smooths the turn rate */

double kg_sim_actuate(kg_sim_actuator *actuator, double command, double duration)
{
    const int steps = steps_in(duration, actuator->is_sampled ? KG_SIM_FIXED_STEP : LONGEST_STEP);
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

void kg_sim_line_angles(const kg_sim_truth *truth, const kg_sim_world *world, double angles[2])
{
    const bool sags = norm(truth->line_direction) > 0;
    if (!sags && world->base_pitch == 0 && world->base_roll == 0) {
        angles[0] = truth->theta;
        angles[1] = truth->phi;
        return;
    }
    const vector line = sags ? truth->line_direction : frame_at(truth->theta, truth->phi).out;
    const double pitch = world->base_pitch, roll = world->base_roll;
    const double x = line.x * cos(pitch) - line.z * sin(pitch);
    const double pitched_z = line.x * sin(pitch) + line.z * cos(pitch);
    const double y = line.y * cos(roll) - pitched_z * sin(roll);
    const double z = line.y * sin(roll) + pitched_z * cos(roll);
    angles[0] = atan2(z, hypot(x, y));
    angles[1] = atan2(y, x);
}

static double bearing(double theta, double up, double side)
{
    return atan2(cos(theta) * side, up);
}

/* Two target points and proportional steering, after Fagiano et al. (arXiv:1301.1064). */
double kg_sim_pilot_steer(
    kg_sim_pilot *pilot, const double now[2], const double before[2], double sample_time)
{
    const double theta = now[0], phi = now[1];
    const double course = bearing(theta, theta - before[0], phi - before[1]);
    const double turned = remainder(course - pilot->course, 2 * PI);
    pilot->course += turned;
    pilot->turn_rate += sample_time / fmax(TURN_RATE_LAG, sample_time) *
        (limited(turned / sample_time, FASTEST_TURN) - pilot->turn_rate);
    if ((pilot->is_returning ? -phi : phi) > pilot->turn_at) {
        pilot->is_returning = !pilot->is_returning;
    }
    const double target = pilot->is_returning ? -pilot->azimuth : pilot->azimuth;
    const double wanted = bearing(theta, pilot->elevation - theta, target - phi);
    const double expected = pilot->course + pilot->lead * pilot->turn_rate;
    return limited(pilot->gain * (limited(wanted, pilot->swing) - expected), pilot->limit);
}
