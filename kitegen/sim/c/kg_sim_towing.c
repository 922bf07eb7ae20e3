/*
 * The SkySails towing kite of Erhard and Strauch (arXiv:1202.3641), with the glide loss and the
 * force of Costello, Francois and Bonvin's benchmark. It has no mass, so it flies at the airspeed
 * that its glide ratio gives. Unit vectors stand for the sources' angles, so the wind may turn.
 */
#include "kg_sim_math.h"
#include "kg_sim_models.h"

typedef struct {
    vector out, nose;
} pose;

static double glide_ratio(const kg_sim_towing *kite, double steering)
{
    return kite->glide_ratio - kite->glide_loss * steering * steering;
}

static vector wind_at_kite(const kg_sim_towing *kite, const kg_sim_world *world)
{
    const double height = fmax(kite->length * kite->out.z, 1);
    return scaled(wind_profile(&kite->air, height), reference_wind(world));
}

static pose rate_of(const kg_sim_towing *kite, pose at, vector wind, const kg_sim_controls *given)
{
    const double outward = dot(wind, at.out);
    const double airspeed = glide_ratio(kite, given->steering) * (outward - given->reel_speed);
    const vector velocity = plus(plus(wind, -outward, at.out), airspeed, at.nose);
    const vector drift = scaled(1 / kite->length, velocity);
    const vector turn =
        scaled(kite->turn_gain * airspeed * given->steering, cross(at.out, at.nose));
    return (pose){drift, plus(turn, -dot(at.nose, drift), at.out)};
}

static pose moved(pose from, double step, pose rate)
{
    return (pose){plus(from.out, step, rate.out), plus(from.nose, step, rate.nose)};
}

/* The tension is the benchmark's force: the pull along the wind. */
static void report(kg_sim_plant *plant, vector wind)
{
    const kg_sim_towing *kite = &plant->kite.towing;
    kg_sim_truth *truth = &plant->truth;
    const pose rate = rate_of(kite, (pose){kite->out, kite->nose}, wind, &plant->controls);
    const vector across = scaled(kite->length, rate.out);
    kg_sim_observe(truth, kite->out, across, kite->nose);
    truth->distance = kite->length;
    truth->reel_speed = plant->controls.reel_speed;
    note_air(truth, wind, plus(across, truth->reel_speed, kite->out));

    const double outward = dot(wind, kite->out), inflow = outward - plant->controls.reel_speed;
    const double glide = glide_ratio(kite, plant->controls.steering);
    const double pull =
        kite->air.density / 2 * kite->area * inflow * inflow * (glide + 1) * hypot(glide, 1);
    truth->tension = inflow > 0 && outward > 0 ? pull * outward / norm(wind) : 0;
}

void kg_sim_towing_start(kg_sim_plant *plant, const kg_sim_world *world)
{
    kg_sim_towing *kite = &plant->kite.towing;
    const frame axes = frame_at(plant->truth.theta, plant->truth.phi);
    kite->out = axes.out;
    kite->nose = toward(axes, plant->truth.heading);
    kite->length = world->line_length;
    report(plant, wind_at_kite(kite, world));
}

/* The midpoint rule. */
void kg_sim_towing_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration)
{
    kg_sim_towing *kite = &plant->kite.towing;
    const kg_sim_controls *given = &plant->controls;
    const vector wind = wind_at_kite(kite, world);
    const pose now = {kite->out, kite->nose};
    const pose halfway = moved(now, duration / 2, rate_of(kite, now, wind, given));
    const pose next = moved(now, duration, rate_of(kite, halfway, wind, given));
    kite->out = unit(next.out);
    kite->nose = unit(plus(next.nose, -dot(next.nose, kite->out), kite->out));
    kite->length += duration * given->reel_speed;
    report(plant, wind);

    if (glide_ratio(kite, given->steering) <= 0) {
        plant->truth.fate = KG_SIM_STALLED;
    } else if (dot(wind, kite->out) <= given->reel_speed) {
        plant->truth.fate = KG_SIM_SLACK;
    }
}
