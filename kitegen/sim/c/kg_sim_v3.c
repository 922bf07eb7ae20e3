/*
 * TU Delft's V3 as a point mass with a hanging control unit, on a rigid line: the reduced-order
 * model of Cayon et al. (github.com/awegroup/AWETrim). The bridle's pull sets the angle of attack
 * and part of the roll, and depends on the acceleration, so each step solves a balance of forces.
 */
#include "kg_sim_math.h"
#include "kg_sim_models.h"

static const int MOST_ITERATIONS = 30;
static const double BALANCED = 1e-3, UNBALANCED = 1; /* N of residual: converged, and stalled */
static const double NUDGE = 1e-4; /* N and m/s^2, for the derivatives */

/* The terms of the force balance that do not depend on the tension or the accelerations. */
typedef struct {
    frame sky;
    vector wind;
    vector aft, span, top; /* the airflow's direction, and two square to it */
    vector line_load; /* N: the line's drag and weight, as they act on the kite */
    double outward_acceleration, force_per_coefficient, pitch, steering;
} situation;

static situation situation_of(
    const kg_sim_v3 *kite, const kg_sim_world *world, double steering, double reel_acceleration)
{
    situation now;
    const double length = norm(kite->position);
    const vector out = unit(kite->position), side = unit((vector){-out.y, out.x, 0});
    now.sky = (frame){out, cross(out, side), side};

    now.wind = wind_at(&kite->air, world, kite->position);
    const vector airflow = plus(now.wind, -1, kite->velocity);
    const double pressure = kite->air.density / 2 * dot(airflow, airflow);
    now.aft = unit(airflow);
    now.span = unit(cross(now.aft, out));
    now.top = cross(now.span, now.aft);
    now.force_per_coefficient = pressure * kite->area;

    const double drag = pressure * kite->line_drag_coefficient * kite->line_diameter * length / 4;
    const vector half_weight = {0, 0, -GRAVITY * kite->line_density * length / 2};
    now.line_load = plus(plus(half_weight, dot(half_weight, out), out), drag, now.aft);

    const double outward = dot(kite->velocity, out);
    const double across_squared = dot(kite->velocity, kite->velocity) - outward * outward;
    now.outward_acceleration = reel_acceleration - across_squared / length;
    now.pitch = kite->pitch - kite->depower_pitch * kite->depower;
    now.steering = steering;
    return now;
}

static vector acceleration_of(const situation *now, vector balance)
{
    const vector outward = scaled(now->outward_acceleration, now->sky.out);
    return plus(plus(outward, balance.y, now->sky.side), balance.z, now->sky.up);
}

/* The sum of all forces, the inertial ones included. */
static vector net_force(const kg_sim_v3 *kite, const situation *now, vector balance)
{
    const vector felt_gravity = plus((vector){0, 0, -GRAVITY}, -1, acceleration_of(now, balance));
    const vector line = plus(now->line_load, -balance.x, now->sky.out);
    const vector bridle = plus(line, kite->control_unit_mass, felt_gravity);

    const double hanging = -dot(bridle, now->top);
    const double attack = atan2(-dot(bridle, now->aft), hanging) + now->pitch;
    const double roll =
        atan2(-dot(bridle, now->span), hanging) + kite->roll_per_steering * now->steering;
    const double lift = quadratic(kite->lift_polynomial, attack);
    const double drag = quadratic(kite->drag_polynomial, fabs(attack)) +
        kite->drag_per_steering * fabs(now->steering);
    const vector lifting = plus(scaled(cos(roll), now->top), sin(roll), now->span);
    const vector coefficients = plus(scaled(drag, now->aft), lift, lifting);
    return plus(plus(bridle, kite->mass, felt_gravity), now->force_per_coefficient, coefficients);
}

/* Newton's method from the last step's balance, by Cramer's rule. Returns the force left over. */
static double find_balance(kg_sim_v3 *kite, const situation *now)
{
    static const vector UNKNOWNS[3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    vector left = net_force(kite, now, kite->balance);
    for (int iteration = 0; iteration < MOST_ITERATIONS && norm(left) >= BALANCED; iteration++) {
        vector change[3];
        for (int i = 0; i < 3; i++) {
            change[i] =
                plus(net_force(kite, now, plus(kite->balance, NUDGE, UNKNOWNS[i])), -1, left);
        }
        const vector minors = {dot(left, cross(change[1], change[2])),
            dot(left, cross(change[2], change[0])), dot(left, cross(change[0], change[1]))};
        const double determinant = dot(change[0], cross(change[1], change[2]));
        kite->balance = plus(kite->balance, -NUDGE / determinant, minors);
        left = net_force(kite, now, kite->balance);
    }
    return norm(left);
}

static void report(const kg_sim_v3 *kite, vector wind, kg_sim_truth *truth)
{
    kg_sim_observe(truth, kite->position, kite->velocity, kite->velocity);
    truth->distance = norm(kite->position);
    truth->tension = fmax(kite->balance.x, 0);
    truth->reel_speed = kite->reel_speed;
    truth->depower = kite->depower;
    note_air(truth, wind, kite->velocity);
}

void kg_sim_v3_start(kg_sim_plant *plant, const kg_sim_world *world)
{
    kg_sim_v3 *kite = &plant->kite.v3;
    kg_sim_truth *truth = &plant->truth;
    const frame axes = frame_at(truth->theta, truth->phi);
    kite->position = scaled(world->line_length, axes.out);
    kite->velocity = scaled(truth->speed, toward(axes, truth->heading));

    /* A lift coefficient near one starts the search on the branch where the wing flies. */
    const situation now = situation_of(kite, world, 0, 0);
    kite->balance = (vector){0.8 * now.force_per_coefficient, 0, 0};
    (void)find_balance(kite, &now); /* If it fails, the first step reports a stall. */
    report(kite, now.wind, truth);
}

/* Semi-implicit Euler. */
void kg_sim_v3_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration)
{
    kg_sim_v3 *kite = &plant->kite.v3;
    const kg_sim_controls *given = &plant->controls;
    const double reel_change =
        limited(given->reel_speed - kite->reel_speed, kite->reel_acceleration * duration);
    kite->reel_speed += reel_change;
    kite->depower += limited(given->depower - kite->depower, kite->depower_rate * duration);

    const situation now = situation_of(kite, world, given->steering, reel_change / duration);
    if (!(find_balance(kite, &now) < UNBALANCED)) {
        plant->truth.fate = KG_SIM_STALLED;
        return;
    }
    if (!(kite->balance.x > 0)) {
        plant->truth.fate = KG_SIM_SLACK;
        return;
    }
    kite->velocity = plus(kite->velocity, duration, acceleration_of(&now, kite->balance));
    kite->position = plus(kite->position, duration, kite->velocity);
    const vector out = unit(kite->position);
    kite->velocity = plus(kite->velocity, kite->reel_speed - dot(kite->velocity, out), out);
    report(kite, now.wind, &plant->truth);
}
