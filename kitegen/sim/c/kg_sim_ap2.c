/*
 * Ampyx Power's AP2, a rigid wing, after Malz, Koenemann, Sieberling and Gros (Renewable Energy,
 * 2019). Here it is a point mass without sideslip, whose inner loops hold a roll about the airflow
 * (the steering) and an angle of attack (the depower). The tether is one spring that can go slack.
 */
#include "kg_sim_math.h"
#include "kg_sim_models.h"

/* N. A quarter of the tether's drag acts at the wing. */
static vector air_force(const kg_sim_ap2 *kite, vector airflow, double roll)
{
    const double attack = kite->pitch - kite->depower_pitch * kite->depower;
    const double forward = quadratic(kite->forward_polynomial, attack);
    const double normal = quadratic(kite->normal_polynomial, attack);
    const double line_drag =
        kite->line_drag_coefficient * kite->line_diameter * kite->paid_out / (4 * kite->area);
    const double lift = normal * cos(attack) + forward * sin(attack);
    const double drag = normal * sin(attack) - forward * cos(attack) + line_drag;

    const vector aft = unit(airflow), span = unit(cross(kite->position, aft));
    const vector lifting = plus(scaled(cos(roll), cross(aft, span)), sin(roll), span);
    const double pressure = kite->air.density / 2 * dot(airflow, airflow);
    return scaled(pressure * kite->area, plus(scaled(lift, lifting), drag, aft));
}

/* N */
static double line_tension(const kg_sim_ap2 *kite)
{
    const double stretch = norm(kite->position) - kite->paid_out;
    const double stretching = dot(kite->velocity, unit(kite->position)) - kite->reel_speed;
    const double strain = (stretch + kite->line_damping_time * stretching) / kite->paid_out;
    return stretch > 0 ? fmax(kite->line_stiffness * strain, 0) : 0;
}

static void report(const kg_sim_ap2 *kite, vector wind, kg_sim_truth *truth)
{
    kg_sim_observe(truth, kite->position, kite->velocity, kite->velocity);
    truth->distance = norm(kite->position);
    truth->paid_out = kite->paid_out;
    truth->reel_speed = kite->reel_speed;
    truth->depower = kite->depower;
    note_air(truth, wind, kite->velocity);
}

void kg_sim_ap2_start(kg_sim_plant *plant, const kg_sim_world *world)
{
    kg_sim_ap2 *kite = &plant->kite.ap2;
    kg_sim_truth *truth = &plant->truth;
    const frame axes = frame_at(truth->theta, truth->phi);
    kite->position = scaled(world->line_length, axes.out);
    kite->velocity = scaled(truth->speed, toward(axes, truth->heading));
    truth->tension = kite->start_pull * truth->speed * truth->speed;
    kite->paid_out = world->line_length / (1 + truth->tension / kite->line_stiffness);
    report(kite, wind_at(&kite->air, world, kite->position), truth);
}

/* Semi-implicit Euler. */
void kg_sim_ap2_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration)
{
    kg_sim_ap2 *kite = &plant->kite.ap2;
    kg_sim_truth *truth = &plant->truth;
    const kg_sim_controls *given = &plant->controls;
    const double depower_speed =
        (given->depower - kite->depower) / fmax(kite->depower_lag, duration);
    kite->depower += duration * limited(depower_speed, kite->depower_rate);
    kite->reel_speed +=
        limited(given->reel_speed - kite->reel_speed, kite->reel_acceleration * duration);
    kite->paid_out += duration * kite->reel_speed;

    /* A rod that swings about its end puts half its weight and a third of its inertia there. */
    const double line_mass = kite->line_density * kite->paid_out;
    const double inertia = kite->mass + line_mass / 3;
    if (!spring_is_stable(
            kite->line_stiffness / kite->paid_out / inertia, kite->line_damping_time, duration)) {
        truth->fate = KG_SIM_DIVERGED;
        return;
    }
    const vector wind = wind_at(&kite->air, world, kite->position),
                 airflow = plus(wind, -1, kite->velocity);
    truth->tension = line_tension(kite);
    vector force =
        plus(air_force(kite, airflow, given->steering), -truth->tension, unit(kite->position));
    force.z -= GRAVITY * (kite->mass + line_mass / 2);
    kite->velocity = plus(kite->velocity, duration / inertia, force);
    kite->position = plus(kite->position, duration, kite->velocity);
    report(kite, wind, truth);

    if (norm(airflow) <= kite->least_airspeed) {
        truth->fate = KG_SIM_STALLED;
    }
}
