/*
 * A libFuzzer target for the step function of any build that is named "kite". See step.py.
 *
 * The bytes are a script: stretches of flight with a toy kite, so that identification and planning
 * are reached, mixed with arbitrary measurements, parameters and resets.
 */
#include <assert.h>

#include "kite_model.h"

typedef struct {
    const uint8_t *next;
    size_t left;
} script;

typedef struct {
    kite_controller controller;
    kite_input input; /* what the toy kite's sensors say */
    kite_real in_transit[256], last_command, last_steering;
    unsigned steps;
    bool has_commanded;
} flight;

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static unsigned take_byte(script *from)
{
    return from->left > 0 ? (from->left--, *from->next++) : 0;
}

static kite_real take_share(script *from)
{
    return (kite_real)take_byte(from) / 255;
}

/* Any bit pattern, a troublesome value, or something near `usual`. */
static kite_real take_number(script *from, kite_real usual)
{
    const kite_real troublesome[] = {
        NAN, INFINITY, -INFINITY, 0, KITE_REAL(1.5707963267948966), 3, -3, 9999, FLT_MAX};
    const unsigned kind = take_byte(from);
    if (kind < sizeof troublesome / sizeof troublesome[0]) {
        return troublesome[kind];
    }
    if (kind < 32 && from->left >= sizeof usual) {
        memcpy(&usual, from->next, sizeof usual);
        from->next += sizeof usual;
        from->left -= sizeof usual;
    }
    return kind < 128 ? usual : usual + 4 * (take_share(from) - KITE_REAL(0.5));
}

static kite_real checked_step(flight *now, const kite_input *input)
{
    kite_output out;
    kite_step(&now->controller, input, &out);
    assert(isfinite(out.steering) && KITE_MATH(fabs)(out.steering) <= KITE_STEERING_LIMIT);
    assert(out.heading_command >= KITE_HEADING_MIN && out.heading_command <= KITE_HEADING_MAX);
    assert(isfinite(out.heading + out.speed_ratio + out.predicted_theta + out.predicted_phi));
    assert(out.ok == !(out.status & KITE_FAULTS));
    assert(!out.ok || isfinite(input->theta + input->phi + input->line_length));
    const kite_real reach = out.rate_limit * KITE_SAMPLE_TIME + 16 * KITE_EPSILON;
    assert(
        !now->has_commanded || KITE_MATH(fabs)(out.heading_command - now->last_command) <= reach);
    if (now->has_commanded && !input->has_applied_steering) {
        /* A history may keep the steering summed with a much larger sag, and round it so. */
        const kite_real most = KITE_REAL(1.001) * KITE_STEERING_RATE_LIMIT * KITE_SAMPLE_TIME;
        assert(KITE_MATH(fabs)(out.steering - now->last_steering) <= most);
    }
    now->last_steering = out.steering;
    now->last_command = out.heading_command;
    now->has_commanded = true;

    kite_real values[KITE_PARAMETERS];
    const kite_parameters parameters = kite_get_parameters(&now->controller);
    memcpy(values, &parameters, sizeof values);
    values[offsetof(kite_parameters, gain) / sizeof(kite_real)] = KITE_MATH(fabs)(parameters.gain);
    for (int i = 0; i < KITE_PARAMETERS; i++) {
        assert(values[i] >= kite_parameter_lower[i] && values[i] <= kite_parameter_upper[i]);
    }
    return out.steering;
}

static void fly(flight *now, script *from)
{
    const kite_real travel = KITE_SAMPLE_TIME * take_share(from) / 2;
    const kite_real turn = KITE_SAMPLE_TIME * 3 * take_share(from);
    const unsigned delay = take_byte(from);
    kite_input *kite = &now->input;
    for (unsigned left = 4 * take_byte(from); left > 0; left--) {
        now->in_transit[now->steps % 256] = checked_step(now, kite);
        kite->theta += travel * KITE_MATH(cos)(kite->heading);
        kite->phi += travel * KITE_MATH(sin)(kite->heading);
        kite->heading += turn * now->in_transit[(now->steps++ - delay) % 256];
    }
}

static void disturb(flight *now, script *from, bool lasting)
{
    kite_input input = now->input;
    const unsigned flags = take_byte(from);
    input.has_heading = flags & 1;
    input.has_applied_steering = flags & 2;
    input.theta = take_number(from, input.theta);
    input.phi = take_number(from, input.phi);
    input.line_length = take_number(from, input.line_length);
    input.heading = take_number(from, input.heading);
    input.applied_steering = take_number(from, 0);
    for (unsigned left = 1 + (flags & 0xfc); left > 0; left--) {
        checked_step(now, &input);
    }
    if (lasting) {
        now->input = input;
    }
}

static void change_parameters(flight *now, script *from, bool reset)
{
    kite_real values[KITE_PARAMETERS];
    for (int i = 0; i < KITE_PARAMETERS; i++) {
        const kite_real span = kite_parameter_upper[i] - kite_parameter_lower[i];
        values[i] = take_number(from, kite_parameter_lower[i] + span * take_share(from));
    }
    kite_parameters parameters;
    memcpy(&parameters, values, sizeof parameters);
    const kite_parameters before = kite_get_parameters(&now->controller);
    const kite_status status = reset
        ? kite_reset(&now->controller, &parameters, take_byte(from) & 1)
        : kite_set_parameters(&now->controller, &parameters);
    const bool refused = status & (KITE_BAD_PARAMETERS | KITE_PATH_FAILED);
    const kite_parameters after = kite_get_parameters(&now->controller);
    assert(memcmp(&after, refused ? &before : &parameters, sizeof after) == 0);
    now->has_commanded = now->has_commanded && (refused || !reset);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static flight now;
    script from = {data, size};
    memset(&now, 0, sizeof now);
    kite_init(&now.controller);
    now.input.theta = kite_initial_state[0];
    now.input.line_length = KITE_NOMINAL_LINE_LENGTH;
    while (from.left > 0) {
        const unsigned action = take_byte(&from) % 16;
        if (action < 7) {
            fly(&now, &from);
        } else if (action < 13) {
            disturb(&now, &from, action == 12);
        } else if (action < 15) {
            change_parameters(&now, &from, action == 14);
        } else {
            kite_real state[KITE_STATES];
            kite_forecast(&now.controller, take_number(&from, 1), take_number(&from, 0), state);
        }
    }
    kite_free(&now.controller);
    return 0;
}
