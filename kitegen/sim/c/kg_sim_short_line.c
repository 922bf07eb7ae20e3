/*
 * A point mass on a short rigid line, in the manner of Fagiano, Zgraggen, Morari and Khammash
 * (arXiv:1301.1064) but not checked against that paper. The steering is the difference in length
 * of two lines, which rolls the wing. Their anchors stand apart along y, so a kite that flies to
 * one side is steered by that too.
 */
#include "kg_sim_math.h"
#include "kg_sim_models.h"

static const int SUBSTEPS = 4;

/* N: lift, drag and weight. `difference` is that of the two steering lines, in m. */
static vector applied_force(const kg_sim_short_line *kite, vector wind, double difference)
{
    const vector airflow = plus(wind, -1, kite->velocity), aft = unit(airflow);
    const vector across = cross(unit(kite->position), aft), span = unit(across);
    /* One tip is `difference` further out than the other, and the span is square to the airflow. */
    const double sin_roll = limited(difference / kite->span / norm(across), 1);
    const vector lifting =
        plus(scaled(sqrt(1 - sin_roll * sin_roll), cross(aft, span)), sin_roll, span);
    const double lift =
        kite->air.density / 2 * dot(airflow, airflow) * kite->area * kite->lift_coefficient;
    vector force = scaled(lift, plus(lifting, 1 / kite->glide_ratio, aft));
    force.z -= GRAVITY * kite->mass;
    return force;
}

/* N: what keeps the kite on its sphere. `reel_acceleration` is the drum's, in m/s^2. */
static double line_tension(const kg_sim_short_line *kite, vector force, double reel_acceleration)
{
    const vector out = unit(kite->position), across = square_to(kite->velocity, out);
    return dot(force, out) + kite->mass * (dot(across, across) / kite->length - reel_acceleration);
}

static void report(const kg_sim_short_line *kite, vector wind, vector nose, kg_sim_truth *truth)
{
    kg_sim_observe(truth, kite->position, kite->velocity, nose);
    truth->distance = kite->length;
    truth->reel_speed = kite->reel_speed;
    note_air(truth, wind, kite->velocity);
}

void kg_sim_short_line_start(kg_sim_plant *plant, const kg_sim_world *world)
{
    kg_sim_short_line *kite = &plant->kite.short_line;
    kg_sim_truth *truth = &plant->truth;
    const frame axes = frame_at(truth->theta, truth->phi);
    kite->length = world->line_length;
    kite->position = scaled(kite->length, axes.out);
    kite->velocity = scaled(truth->speed, toward(axes, truth->heading));
    const vector wind = wind_at(&kite->air, world, kite->position);
    truth->tension = fmax(line_tension(kite, applied_force(kite, wind, 0), 0), 0);
    report(kite, wind, kite->velocity, truth);
}

/* Semi-implicit Euler, with the kite put back on its sphere after each step. */
void kg_sim_short_line_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration)
{
    kg_sim_short_line *kite = &plant->kite.short_line;
    const kg_sim_controls *given = &plant->controls;
    const double step = duration / SUBSTEPS;
    const double reel_acceleration =
        limited((given->reel_speed - kite->reel_speed) / duration, kite->reel_acceleration);
    const double difference =
        given->steering - kite->anchor_spacing * kite->position.y / kite->length;
    const vector wind = wind_at(&kite->air, world, kite->position);

    double tension = 0;
    for (int i = 0; i < SUBSTEPS; i++) {
        const vector force = applied_force(kite, wind, difference);
        tension = line_tension(kite, force, reel_acceleration);
        kite->velocity =
            plus(kite->velocity, step / kite->mass, square_to(force, unit(kite->position)));
        kite->reel_speed += step * reel_acceleration;
        kite->length += step * kite->reel_speed;
        const vector out = unit(plus(kite->position, step, kite->velocity));
        kite->position = scaled(kite->length, out);
        kite->velocity = plus(square_to(kite->velocity, out), kite->reel_speed, out);
    }
    plant->truth.tension = fmax(tension, 0);
    report(kite, wind, plus(kite->velocity, -1, wind), &plant->truth);

    if (tension <= 0) {
        plant->truth.fate = KG_SIM_SLACK;
    }
}
