#include "kg_screen.h"

#include "kg_model.h"

#define KG_HIGHEST_ELEVATION KG_REAL(1.6) /* rad; just past the zenith */
#define KG_LONGEST_LINE KG_REAL(20000.0) /* m */
#define KG_FASTEST_ANGLE KG_REAL(0.6) /* rad/s that a line angle may have moved while unseen */
#define KG_FASTEST_REEL KG_REAL(20.0) /* m/s, likewise for the line */
#define KG_HEADING_JUMP KG_REAL(1.5) /* rad from one sample to the next */
#define KG_LINE_JUMP KG_REAL(10.0) /* m from one sample to the next */
#define KG_TRAVEL_EXCESS KG_REAL(1.5) /* times the actuator's travel cannot have been applied */

/* Ages stop here, so that they cannot overflow however long a sensor is out. */
enum { OLDEST = 1000000 };

typedef struct {
    kg_real value[2];
    bool possible;
    bool wraps;
    kg_real max_jump; /* in one sample */
    kg_real max_rate; /* per s, on top of that, since the last accepted reading */
} reading;

static kg_real distance(const reading *now, const kg_real from[2])
{
    const kg_real first = now->value[0] - from[0];
    return kg_max(
        kg_abs(now->wraps ? kg_unwrap(first, 0) : first), kg_abs(now->value[1] - from[1]));
}

/* Returns whether to use the reading. One that jumped is believed once it has stayed put. */
static bool passes(kg_gate *gate, const reading *now, kg_status *status, bool *moved)
{
    if (now->possible) {
        const kg_real allowed = now->max_jump + now->max_rate * KG_SAMPLE_TIME * (kg_real)gate->age;
        const bool jumped = gate->seen && distance(now, gate->accepted) > allowed;
        gate->agreeing = distance(now, gate->refused) <= now->max_jump ? gate->agreeing + 1 : 1;
        if (!jumped || gate->agreeing > KG_BELIEVE_AFTER) {
            memcpy(gate->accepted, now->value, sizeof now->value);
            gate->age = gate->agreeing = 0;
            gate->seen = true;
            *moved = *moved || jumped;
            return true;
        }
        memcpy(gate->refused, now->value, sizeof now->value);
        *status |= KG_MEASUREMENT_JUMP;
    }
    gate->age += gate->age < OLDEST;
    *status |= KG_BAD_MEASUREMENT;
    return false;
}

/* A sensor that has been changing, and now repeats itself to the last bit, has stopped. */
static bool is_frozen(kg_screen *screen, const kg_input *input)
{
    const kg_real *last = screen->angles.accepted;
    if (input->theta == last[0] && input->phi == last[1]) {
        screen->repeats += screen->repeats <= KG_BELIEVE_AFTER;
        return screen->repeats > KG_BELIEVE_AFTER && screen->changes > KG_BELIEVE_AFTER;
    }
    if (kg_is_finite(input->theta + input->phi)) {
        screen->changes += screen->changes <= KG_BELIEVE_AFTER;
        screen->repeats = 0;
    }
    return false;
}

kg_readings kg_screen_input(kg_screen *screen, const kg_input *input, kg_real most_steering)
{
    const bool frozen = is_frozen(screen, input);
    /* A NaN fails every comparison, so it is impossible too. */
    const reading angles = {{input->theta, input->phi},
        input->theta >= KG_LOWEST_ELEVATION && input->theta <= KG_HIGHEST_ELEVATION &&
            kg_abs(input->phi) <= KG_PI && !frozen,
        false, KG_MAX_JUMP, KG_FASTEST_ANGLE};
    const reading line_length = {{input->line_length, 0},
        input->line_length > 0 && input->line_length <= KG_LONGEST_LINE, false, KG_LINE_JUMP,
        KG_FASTEST_REEL};

    kg_readings usable = {
        .angles = {input->theta, input->phi},
        .line_length = input->line_length,
        .heading = input->heading,
        .applied_steering = input->applied_steering,
        .status = frozen ? KG_MEASUREMENT_FROZEN : KG_OK,
    };
    bool reeled = false;
    usable.has_angles = passes(&screen->angles, &angles, &usable.status, &usable.has_moved);
    usable.has_line_length = passes(&screen->line_length, &line_length, &usable.status, &reeled);
    if (input->has_heading) {
        const reading heading = {{input->heading, 0}, kg_abs(input->heading) <= KG_LARGEST_HEADING,
            true, KG_HEADING_JUMP, KG_FASTEST_TURN};
        usable.has_heading = passes(&screen->heading, &heading, &usable.status, &usable.has_moved);
    } else {
        screen->heading.seen = false;
    }
    if (input->has_applied_steering) {
        const kg_real most = kg_min(most_steering, KG_TRAVEL_EXCESS * KG_STEERING_LIMIT);
        usable.has_applied_steering = kg_abs(input->applied_steering) <= most;
        usable.status |= usable.has_applied_steering ? KG_OK : KG_BAD_MEASUREMENT;
    }
    if (screen->angles.age > KG_MAX_DROPOUT) {
        usable.status |= KG_MEASUREMENT_LOST;
    }
    return usable;
}
