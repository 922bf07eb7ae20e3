#include "paper_screen.h"

#include "paper_model.h"

#define PAPER_HIGHEST_ELEVATION PAPER_REAL(1.6) /* rad; just past the zenith */
#define PAPER_LONGEST_LINE PAPER_REAL(20000.0) /* m */
#define PAPER_FASTEST_ANGLE PAPER_REAL(0.6) /* rad/s that a line angle may have moved while unseen */
#define PAPER_FASTEST_REEL PAPER_REAL(20.0) /* m/s, likewise for the line */
#define PAPER_HEADING_JUMP PAPER_REAL(1.5) /* rad from one sample to the next */
#define PAPER_LINE_JUMP PAPER_REAL(10.0) /* m from one sample to the next */
#define PAPER_TRAVEL_EXCESS PAPER_REAL(1.5) /* times the actuator's travel cannot have been applied */

/* Ages stop here, so that they cannot overflow however long a sensor is out. */
enum { OLDEST = 1000000 };

typedef struct {
    paper_real value[2];
    bool possible;
    bool wraps;
    paper_real max_jump; /* in one sample */
    paper_real max_rate; /* per s, on top of that, since the last accepted reading */
} reading;

static paper_real distance(const reading *now, const paper_real from[2])
{
    const paper_real first = now->value[0] - from[0];
    return paper_max(
        paper_abs(now->wraps ? paper_unwrap(first, 0) : first), paper_abs(now->value[1] - from[1]));
}

/* Returns whether to use the reading. One that jumped is believed once it has stayed put. */
static bool passes(paper_gate *gate, const reading *now, paper_status *status, bool *moved)
{
    if (now->possible) {
        const paper_real allowed = now->max_jump + now->max_rate * PAPER_SAMPLE_TIME * (paper_real)gate->age;
        const bool jumped = gate->seen && distance(now, gate->accepted) > allowed;
        gate->agreeing = distance(now, gate->refused) <= now->max_jump ? gate->agreeing + 1 : 1;
        if (!jumped || gate->agreeing > PAPER_BELIEVE_AFTER) {
            memcpy(gate->accepted, now->value, sizeof now->value);
            gate->age = gate->agreeing = 0;
            gate->seen = true;
            *moved = *moved || jumped;
            return true;
        }
        memcpy(gate->refused, now->value, sizeof now->value);
        *status |= PAPER_MEASUREMENT_JUMP;
    }
    gate->age += gate->age < OLDEST;
    *status |= PAPER_BAD_MEASUREMENT;
    return false;
}

/* A sensor that has been changing, and now repeats itself to the last bit, has stopped. */
static bool is_frozen(paper_screen *screen, const paper_input *input)
{
    const paper_real *last = screen->angles.accepted;
    if (input->theta == last[0] && input->phi == last[1]) {
        screen->repeats += screen->repeats <= PAPER_BELIEVE_AFTER;
        return screen->repeats > PAPER_BELIEVE_AFTER && screen->changes > PAPER_BELIEVE_AFTER;
    }
    if (paper_is_finite(input->theta + input->phi)) {
        screen->changes += screen->changes <= PAPER_BELIEVE_AFTER;
        screen->repeats = 0;
    }
    return false;
}

paper_readings paper_screen_input(paper_screen *screen, const paper_input *input, paper_real most_steering)
{
    const bool frozen = is_frozen(screen, input);
    /* A NaN fails every comparison, so it is impossible too. */
    const reading angles = {{input->theta, input->phi},
        input->theta >= PAPER_LOWEST_ELEVATION && input->theta <= PAPER_HIGHEST_ELEVATION &&
            paper_abs(input->phi) <= PAPER_PI && !frozen,
        false, PAPER_MAX_JUMP, PAPER_FASTEST_ANGLE};
    const reading line_length = {{input->line_length, 0},
        input->line_length > 0 && input->line_length <= PAPER_LONGEST_LINE, false, PAPER_LINE_JUMP,
        PAPER_FASTEST_REEL};

    paper_readings usable = {
        .angles = {input->theta, input->phi},
        .line_length = input->line_length,
        .heading = input->heading,
        .applied_steering = input->applied_steering,
        .status = frozen ? PAPER_MEASUREMENT_FROZEN : PAPER_OK,
    };
    bool reeled = false;
    usable.has_angles = passes(&screen->angles, &angles, &usable.status, &usable.has_moved);
    usable.has_line_length = passes(&screen->line_length, &line_length, &usable.status, &reeled);
    if (input->has_heading) {
        const reading heading = {{input->heading, 0}, paper_abs(input->heading) <= PAPER_LARGEST_HEADING,
            true, PAPER_HEADING_JUMP, PAPER_FASTEST_TURN};
        usable.has_heading = passes(&screen->heading, &heading, &usable.status, &usable.has_moved);
    } else {
        screen->heading.seen = false;
    }
    if (input->has_applied_steering) {
        const paper_real most = paper_min(most_steering, PAPER_TRAVEL_EXCESS * PAPER_STEERING_LIMIT);
        usable.has_applied_steering = paper_abs(input->applied_steering) <= most;
        usable.status |= usable.has_applied_steering ? PAPER_OK : PAPER_BAD_MEASUREMENT;
    }
    if (screen->angles.age > PAPER_MAX_DROPOUT) {
        usable.status |= PAPER_MEASUREMENT_LOST;
    }
    return usable;
}
