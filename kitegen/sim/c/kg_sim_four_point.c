/*
 * The four-point kite on an elastic tether of Fechner, van der Vlugt, Schreuder and Schmehl
 * (arXiv:1406.6218): eleven particles, joined by springs. It yaws because steering changes the
 * lift of its sides.
 *
 * The springs need 10,000 steps a second. So all that holds for a whole call is worked out ahead,
 * and the links are laid out for the compiler to vectorise.
 */
#include "kg_sim_math.h"
#include "kg_sim_models.h"

/* The particles below UNIT, the control unit, are the tether's. The first is the ground station. */
enum { SEGMENTS = 6, UNIT = SEGMENTS, NOSE, TOP, LEFT, RIGHT, PARTICLES };
enum { LINKS = KG_SIM_LINKS, CHORD = LINKS - 1, LANES = LINKS + 1 /* a multiple of four */ };

static const int ENDS[LINKS][2] = {{0, 1}, {1, 2}, {2, 3}, {3, 4}, {4, 5}, {5, UNIT}, {UNIT, NOSE},
    {UNIT, LEFT}, {UNIT, RIGHT}, {NOSE, LEFT}, {NOSE, RIGHT}, {TOP, LEFT}, {TOP, RIGHT},
    {LEFT, RIGHT}, {NOSE, TOP}};

static const double LONGEST_STEP = 1e-4; /* s */
static const double LOWEST_WIND = 6; /* m: the wind's profile is constant below this height */
static const double NOSE_MASS = 0.47, TOP_MASS = 0.212, TIP_MASS = 0.159; /* of the wing's mass */
static const double NOSE_AHEAD = 0.2; /* of the width */
static const double BRIDLE_REST = 0.9998; /* of a link's length at the start */
static const double LINE_PUSH = 0.1, BRIDLE_PUSH = 0.25; /* of the stiffness, when compressed */
static const double BRIDLE_DAMPING = 6; /* times the line's, when taut */
static const double STEERING_LOSS = 1.5 / (31 * PI / 180); /* per rad of depower */
static const double TOP_PITCH = 4 * PI / 180; /* rad, before the depower angle is subtracted */

/* Wider vectors, where the processor has them. With no fused multiply-add, results are equal. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("avx2", "default"), flatten))
#else
#define WIDE
#endif

/* A spare lane with no stiffness and no drag follows the links. */
typedef struct {
    double rest[LANES], per_rest[LANES], drag_per_length[LANES];
    double taut_stiffness[LANES], slack_stiffness[LANES], taut_damping[LANES], slack_damping[LANES];
    double wind[3][LANES];
    double span[3][LANES], stretching[3][LANES], twice_velocity[3][LANES];
    double pull[3][LANES], drag[3][LANES];
} link_table;

typedef struct {
    double pitch, lift_factor, drag_factor; /* the factors are in kg/m */
} surface;

typedef struct {
    vector per_lift, per_drag; /* m^2/s^2: the force over its coefficient and its factor */
    double cosine; /* of the angle at which the air meets the wing */
} flow;

static void put(double table[3][LANES], int link, vector a)
{
    table[0][link] = a.x;
    table[1][link] = a.y;
    table[2][link] = a.z;
}

static vector got(double table[3][LANES], int link)
{
    return (vector){table[0][link], table[1][link], table[2][link]};
}

static vector wind_at_link(const kg_sim_four_point *kite, const kg_sim_world *world, int link)
{
    const double height = (kite->position[ENDS[link][0]].z + kite->position[ENDS[link][1]].z) / 2;
    return scaled(wind_profile(&kite->air, fmax(height, LOWEST_WIND)), reference_wind(world));
}

static void prepare_links(
    link_table *links, const kg_sim_four_point *kite, const kg_sim_world *world)
{
    *links = (link_table){.span[0][LINKS] = 1};
    for (int n = 0; n < LINKS; n++) {
        const bool is_line = n < SEGMENTS;
        links->rest[n] = kite->rest_length[n];
        links->per_rest[n] = 1 / kite->rest_length[n];
        links->taut_stiffness[n] = is_line ? kite->line_stiffness : kite->bridle_stiffness;
        links->slack_stiffness[n] = links->taut_stiffness[n] * (is_line ? LINE_PUSH : BRIDLE_PUSH);
        links->taut_damping[n] = kite->line_damping * (is_line ? 1 : BRIDLE_DAMPING);
        links->slack_damping[n] = kite->line_damping;
        /* Each end takes half. */
        links->drag_per_length[n] =
            kite->air.density / 4 * kite->line_drag_coefficient * kite->line_diameter;
        put(links->wind, n, wind_at_link(kite, world, n));
    }
}

/* Springs, dampers, and the drag of the airflow across each link. */
static void load_links(link_table *links)
{
    for (int n = 0; n < LANES; n++) {
        const vector span = got(links->span, n);
        const double length = norm(span), stretch = length - links->rest[n];
        const vector along = scaled(1 / length, span);
        const double taut = stretch > 0 ? 1 : 0;
        const double stiffness = links->slack_stiffness[n] +
            taut * (links->taut_stiffness[n] - links->slack_stiffness[n]);
        const double damping =
            links->slack_damping[n] + taut * (links->taut_damping[n] - links->slack_damping[n]);
        const double pull = stiffness * stretch + damping * dot(along, got(links->stretching, n));
        put(links->pull, n, scaled(pull * links->per_rest[n], along));

        const vector airflow = plus(got(links->wind, n), -0.5, got(links->twice_velocity, n));
        const vector across = plus(airflow, -dot(airflow, along), along);
        put(links->drag, n, scaled(links->drag_per_length[n] * length * norm(across), across));
    }
}

/* Only the airflow square to `axis` lifts. */
static inline flow flow_past(vector airflow, vector axis, vector ahead)
{
    const vector across = plus(airflow, -dot(airflow, axis), axis);
    const double speed_across = norm(across);
    return (flow){.per_lift = scaled(speed_across, cross(airflow, axis)),
        .per_drag = scaled(norm(airflow), airflow),
        .cosine = -dot(across, ahead) / speed_across};
}

static inline vector air_force(const kg_sim_four_point *kite, const surface *part, const flow *air)
{
    const double inflow = air->cosine < 1 ? acos(air->cosine > -1 ? air->cosine : -1) : 0;
    const int last = kite->polar_points - 1;
    const double wanted = (inflow + part->pitch + PI) * (last / (2 * PI));
    const double place = wanted > 0 ? (wanted < last - 1 ? wanted : last - 1) : 0;
    const int row = (int)place;
    const double *below = kite->polar[row], *above = kite->polar[row + 1];
    const double lift = below[0] + (place - row) * (above[0] - below[0]);
    const double drag = below[1] + (place - row) * (above[1] - below[1]);
    return plus(
        scaled(part->lift_factor * lift, air->per_lift), part->drag_factor * drag, air->per_drag);
}

static void report(const kg_sim_four_point *kite, vector wind, kg_sim_truth *truth)
{
    const vector *at = kite->position;
    const vector nose = plus(plus(at[NOSE], -0.5, at[LEFT]), -0.5, at[RIGHT]);
    kg_sim_observe(truth, at[TOP], kite->velocity[TOP], nose);
    truth->distance = norm(at[TOP]);
    truth->reel_speed = kite->reel_speed;
    truth->depower = kite->depower;
    note_air(truth, wind, kite->velocity[TOP]);
}

void kg_sim_four_point_start(kg_sim_plant *plant, const kg_sim_world *world)
{
    kg_sim_four_point *kite = &plant->kite.four_point;
    kg_sim_truth *truth = &plant->truth;
    const frame axes = frame_at(truth->theta, truth->phi);
    const vector ahead = toward(axes, truth->heading), left = cross(ahead, axes.out);
    vector *at = kite->position;
    kite->length = world->line_length;
    for (int i = 0; i <= UNIT; i++) {
        at[i] = scaled(kite->length * i / SEGMENTS, axes.out);
    }
    const vector centre = plus(at[UNIT], kite->bridle_height, axes.out);
    at[NOSE] = plus(centre, NOSE_AHEAD * kite->width, ahead);
    at[TOP] = plus(centre, kite->height, axes.out);
    at[LEFT] = plus(centre, kite->width / 2, left);
    at[RIGHT] = plus(centre, -kite->width / 2, left);
    for (int i = 0; i < PARTICLES; i++) {
        kite->velocity[i] = scaled(dot(at[i], axes.out) / kite->length * truth->speed, ahead);
    }
    for (int n = 0; n < LINKS; n++) {
        kite->rest_length[n] = BRIDLE_REST * norm(plus(at[ENDS[n][1]], -1, at[ENDS[n][0]]));
    }
    report(kite, wind_at_link(kite, world, CHORD), truth);
}

/* Semi-implicit Euler. The wind at each link, and the masses, hold for the whole call. */
WIDE void kg_sim_four_point_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration)
{
    kg_sim_four_point *kite = &plant->kite.four_point;
    const kg_sim_controls *given = &plant->controls;
    const int steps = steps_in(duration, LONGEST_STEP);
    const double step = duration / steps;
    kite->reel_speed +=
        limited(given->reel_speed - kite->reel_speed, kite->reel_acceleration * duration);
    kite->depower += limited(given->depower - kite->depower, kite->depower_rate * duration);

    const double depower_angle = TOP_PITCH - kite->pitch + kite->depower_pitch * kite->depower;
    const double twist =
        kite->twist_per_steering * given->steering / (1 + STEERING_LOSS * fmax(depower_angle, 0));
    const double top = kite->air.density / 2 * kite->area, side = top * kite->side_share;
    const double drag_share = 1 - kite->side_share;
    const surface canopy = {TOP_PITCH - depower_angle, top, drag_share * top};
    const surface left = {kite->side_pitch + twist, side, drag_share * side};
    const surface right = {kite->side_pitch - twist, -side, drag_share * side};
    const vector wind = wind_at_link(kite, world, CHORD);

    const double segment_mass = kite->line_density * kite->length / SEGMENTS;
    double kick[PARTICLES]; /* s/kg: the change of speed in a step, per force */
    for (int i = 0; i < UNIT; i++) {
        kick[i] = step / segment_mass;
    }
    kick[UNIT] = step / (kite->control_unit_mass + segment_mass / 2);
    kick[NOSE] = step / (NOSE_MASS * kite->mass);
    kick[TOP] = step / (TOP_MASS * kite->mass);
    kick[LEFT] = kick[RIGHT] = step / (TIP_MASS * kite->mass);

    link_table links;
    prepare_links(&links, kite, world);
    vector *at = kite->position, *velocity = kite->velocity;
    for (int k = 0; k < steps; k++) {
        const double segment = (kite->length + kite->reel_speed * k * step) / SEGMENTS;
        for (int n = 0; n < SEGMENTS; n++) {
            links.rest[n] = segment;
            links.per_rest[n] = 1 / segment;
        }
        /* The wing's arithmetic is a long dependent chain. The links' work fills its stalls. */
        const vector down = unit(plus(plus(at[LEFT], 1, at[RIGHT]), -2, at[TOP]));
        const vector span = unit(plus(at[LEFT], -1, at[RIGHT])), ahead = cross(span, down);
        const flow over_top = flow_past(plus(wind, -1, velocity[TOP]), span, ahead);
        const flow over_left = flow_past(plus(wind, -1, velocity[LEFT]), down, ahead);
        const flow over_right = flow_past(plus(wind, -1, velocity[RIGHT]), down, ahead);
        for (int n = 0; n < LINKS; n++) {
            const int from = ENDS[n][0], to = ENDS[n][1];
            put(links.span, n, plus(at[to], -1, at[from]));
            put(links.stretching, n, plus(velocity[to], -1, velocity[from]));
            put(links.twice_velocity, n, plus(velocity[to], 1, velocity[from]));
        }

        vector force[PARTICLES] = {{0, 0, 0}};
        force[TOP] = air_force(kite, &canopy, &over_top);
        force[LEFT] = air_force(kite, &left, &over_left);
        force[RIGHT] = air_force(kite, &right, &over_right);

        load_links(&links);
        for (int n = 0; n < LINKS; n++) {
            const int from = ENDS[n][0], to = ENDS[n][1];
            const vector pull = got(links.pull, n), drag = got(links.drag, n);
            force[from] = plus(force[from], 1, plus(drag, 1, pull));
            force[to] = plus(force[to], 1, plus(drag, -1, pull));
        }
        for (int i = 1; i < PARTICLES; i++) {
            velocity[i] = plus(velocity[i], kick[i], force[i]);
            velocity[i].z -= step * GRAVITY;
            at[i] = plus(at[i], step, velocity[i]);
        }
    }
    kite->length += duration * kite->reel_speed;
    plant->truth.tension = norm(plus(got(links.pull, 0), 1, got(links.drag, 0)));
    report(kite, wind, &plant->truth);
}
