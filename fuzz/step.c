/*
 * A libFuzzer target for the step function of any build that is named "kite". See step.py.
 *
 * The bytes are a script: stretches of flight with a toy kite, so that identification and planning
 * are reached, mixed with arbitrary measurements, signals, applied inputs, orders, posts,
 * parameters and resets.
 *
 * step.py defines FUZZ_WINCH as 1 for a build that has a winch, FUZZ_PUMPS as 1 if that has its own
 * law, FUZZ_WINDS as 1 for one whose path may go round, and FUZZ_READINGS as the nominal value of
 * each signal and measurement.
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
    kite_real last_reel_speed, last_depower;
#ifdef KITE_INPUTS
    kite_real last_inputs[KITE_FURTHER_INPUTS];
#endif
    unsigned steps;
    bool has_commanded;
    bool is_winch_held, has_post; /* as the calls so far should have left the controller */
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

#ifdef KITE_READINGS
/* The signals, and then the measurements. */
static void give_nominal_signals(kite_input *input)
{
    const kite_real nominal[KITE_READINGS] = {FUZZ_READINGS};
    bool is_given[KITE_READINGS];
    for (int i = 0; i < KITE_READINGS; i++) {
        is_given[i] = true;
    }
    kite_give_signals(input, nominal, is_given);
}

/* Each is left out, arbitrary, or up to 16 times larger or smaller than it was. */
static void disturb_signals(kite_input *input, script *from)
{
    kite_real value[KITE_READINGS];
    bool is_given[KITE_READINGS];
    kite_input_signals(input, value, is_given);
    for (int i = 0; i < KITE_READINGS; i++) {
        const unsigned kind = take_byte(from) % 8;
        is_given[i] = kind > 0;
        value[i] = kind < 4 ? take_number(from, value[i])
                            : value[i] * KITE_MATH(pow)(16, 2 * take_share(from) - 1);
    }
    kite_give_signals(input, value, is_given);
}
#endif

#ifdef KITE_MEASUREMENTS
/* A reading that repeats is no news, so in flight each measurement has some noise. */
static void add_noise(kite_input *input, unsigned step)
{
    kite_real value[KITE_READINGS];
    bool is_given[KITE_READINGS];
    kite_input_signals(input, value, is_given);
    for (int i = 0; i < KITE_MEASUREMENTS; i++) {
        const kite_real noise = kite_measurement_noise[i] * ((kite_real)(step * step % 7) - 2);
        value[KITE_READINGS - KITE_MEASUREMENTS + i] += noise;
    }
    kite_give_signals(input, value, is_given);
}
#endif

#ifdef KITE_INPUTS
enum { LOWER, UPPER, RATE };

/* After a reset, each input has been at its nominal value, as far as its bounds allow. */
static void rest_inputs(flight *now)
{
    kite_real limits[KITE_FURTHER_INPUTS][3];
    kite_model_input_limits(&now->controller.estimator.conditions, limits);
    for (int j = 0; j < KITE_FURTHER_INPUTS; j++) {
        now->last_inputs[j] = kite_clamp(kite_input_nominal[j], limits[j][LOWER], limits[j][UPPER]);
    }
}

static void disturb_applied_inputs(kite_input *input, const flight *now, script *from)
{
    kite_real value[KITE_FURTHER_INPUTS];
    bool is_given[KITE_FURTHER_INPUTS];
    for (int j = 0; j < KITE_FURTHER_INPUTS; j++) {
        is_given[j] = take_byte(from) % 4 == 0;
        value[j] = is_given[j] ? take_number(from, now->last_inputs[j]) : 0;
    }
    kite_give_applied_inputs(input, value, is_given);
}

/* An input that lies outside new bounds has to approach them as fast as it may. */
static bool keeps_limits(kite_real value, kite_real last, const kite_real limits[3])
{
    const kite_real reach = limits[RATE] * KITE_SAMPLE_TIME;
    const kite_real rounding = 4 * KITE_EPSILON * (KITE_MATH(fabs)(last) + KITE_MATH(fabs)(value));
    return KITE_MATH(fabs)(value - last) <= reach + rounding &&
        (value >= limits[LOWER] || value >= last + reach - rounding) &&
        (value <= limits[UPPER] || value <= last - reach + rounding);
}

/* Each goes on from what was applied, unless that was refused. */
static void check_inputs(flight *now, const kite_input *input, const kite_output *out)
{
    kite_real limits[KITE_FURTHER_INPUTS][3];
    kite_real sent[KITE_FURTHER_INPUTS], applied[KITE_FURTHER_INPUTS];
    bool is_given[KITE_FURTHER_INPUTS];
    kite_model_input_limits(&now->controller.estimator.conditions, limits);
    kite_applied_inputs(input, applied, is_given);
    kite_get_inputs(out, sent);
    for (int j = 0; j < KITE_FURTHER_INPUTS; j++) {
        const bool may_be_own = !is_given[j] || (out->status & KITE_BAD_MEASUREMENT);
        assert(isfinite(sent[j]));
        assert((may_be_own && keeps_limits(sent[j], now->last_inputs[j], limits[j])) ||
            (is_given[j] && keeps_limits(sent[j], applied[j], limits[j])));
        now->last_inputs[j] = sent[j];
    }
}
#endif

#if FUZZ_PUMPS
static void check_winch(flight *now, const kite_output *out)
{
    kite_station station;
    kite_model_station(&now->controller.estimator.conditions, &station);
    const kite_real speed = KITE_MATH(fabs)(out->reel_speed);
    const kite_real before = KITE_MATH(fabs)(now->last_reel_speed);
    const kite_real reach = station.reel_acceleration * KITE_SAMPLE_TIME;
    const kite_real rounding = 4 * KITE_EPSILON * (1 + before);
    assert(isfinite(out->reel_speed) && out->depower >= 0 && out->depower <= 1);
    assert(KITE_MATH(fabs)(out->reel_speed - now->last_reel_speed) <= reach + rounding);
    assert(KITE_MATH(fabs)(out->depower - now->last_depower) <=
        station.depower_rate * KITE_SAMPLE_TIME + 4 * KITE_EPSILON);

    /* A drum that is faster than a new limit allows has to brake as hard as it may. */
    const bool is_held = out->more_status & KITE_MORE_WINCH_HELD;
    assert(is_held || !now->is_winch_held);
    assert(speed <= (is_held ? 0 : station.max_reel_speed) || speed <= before - reach + rounding);
    now->last_reel_speed = out->reel_speed;
    now->last_depower = out->depower;
}

/* The drum follows its command, and the force goes with the kite's place and its depower. */
static kite_input with_station(flight *now, unsigned faults)
{
    const bool is_drum_jammed = faults % 8 == 1, is_cell_stuck = faults % 8 == 2;
    now->input.line_length += is_drum_jammed ? 0 : KITE_SAMPLE_TIME * now->last_reel_speed;
    kite_input input = now->input;
    kite_real value[KITE_READINGS];
    bool is_given[KITE_READINGS];
    kite_input_signals(&input, value, is_given);
    const kite_real exposure = KITE_MATH(cos)(input.theta) * KITE_MATH(cos)(input.phi);
    value[KITE_FORCE] *= is_cell_stuck ? 1 : (2 - now->last_depower) * exposure * exposure;
    kite_give_signals(&input, value, is_given);
    return input;
}
#endif

static kite_real checked_step(flight *now, const kite_input *input)
{
    kite_output out;
    kite_step(&now->controller, input, &out);
    now->has_post = false;
#if FUZZ_PUMPS
    check_winch(now, &out);
#endif
#ifdef KITE_INPUTS
    check_inputs(now, input, &out);
#endif
    assert(isfinite(out.steering) && KITE_MATH(fabs)(out.steering) <= KITE_STEERING_LIMIT);
    assert(out.heading_command >= KITE_HEADING_MIN && out.heading_command <= KITE_HEADING_MAX);
    assert(isfinite(out.heading + out.speed_ratio + out.predicted_theta + out.predicted_phi));
    assert(out.ok == !(out.status & KITE_FAULTS));
    assert(!(out.more_status & KITE_MORE_FAULTS) == !(out.status & KITE_FAULT_IN_MORE));
    assert(!out.ok || !(out.more_status & KITE_MORE_FAULTS));
    assert(!out.ok || isfinite(input->theta + input->phi + input->line_length));
    const kite_real reach = out.rate_limit * KITE_SAMPLE_TIME + 16 * KITE_EPSILON;
    const kite_real turned = out.heading_command - now->last_command;
    const kite_real beyond_turns = KITE_MATH(remainder)(turned, KITE_TWO_PI);
    assert(!now->has_commanded || KITE_MATH(fabs)(FUZZ_WINDS ? beyond_turns : turned) <= reach);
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
#if FUZZ_PUMPS
        kite_input input = with_station(now, delay);
#else
        kite_input input = *kite;
#endif
#ifdef KITE_MEASUREMENTS
        add_noise(&input, now->steps);
#endif
        now->in_transit[now->steps % 256] = checked_step(now, &input);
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
#ifdef KITE_READINGS
    disturb_signals(&input, from);
#endif
#ifdef KITE_INPUTS
    disturb_applied_inputs(&input, now, from);
#endif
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
    if (reset && !refused) {
        now->has_commanded = now->is_winch_held = now->has_post = false;
        now->last_reel_speed = now->last_depower = 0;
#ifdef KITE_INPUTS
        rest_inputs(now);
#endif
    }
}

/* A whole set at random is seldom a kite that flies, so a post changes at most two parameters. */
static void post_parameters(flight *now, script *from)
{
    kite_real values[KITE_PARAMETERS], present[KITE_PARAMETERS];
    const kite_parameters before = kite_get_parameters(&now->controller);
    memcpy(present, &before, sizeof present);
    for (int i = 0; i < KITE_PARAMETERS; i++) {
        values[i] = NAN;
    }
    for (int left = 2; left > 0; left--) {
        const unsigned i = take_byte(from) % KITE_PARAMETERS;
        values[i] = take_number(from, present[i] * KITE_MATH(pow)(16, 2 * take_share(from) - 1));
    }
    kite_parameters parameters;
    memcpy(&parameters, values, sizeof parameters);
    const kite_status status = kite_post_parameters(&now->controller, &parameters);
    assert(status == KITE_BAD_PARAMETERS || status == KITE_BUSY || status == KITE_OK);
    assert(status != KITE_OK || !now->has_post);
    now->has_post = now->has_post || status == KITE_OK;
    const kite_parameters after = kite_get_parameters(&now->controller);
    assert(memcmp(&after, &before, sizeof after) == 0);
}

static void give_order(flight *now, script *from)
{
    const unsigned order = take_byte(from);
#if FUZZ_WINCH
    if (order >= 160) {
        now->is_winch_held = order % 2;
        const kite_status status = kite_set_winch(&now->controller, !now->is_winch_held);
        assert(status == KITE_OK);
        return;
    }
#endif
    const int modes[] = {KITE_FIGURE, KITE_PARK, KITE_PUMP, (int)order / 4 - 8};
    const int mode = modes[order % 4];
    const kite_status status = kite_set_mode(&now->controller, mode);
    if (mode == KITE_FIGURE || mode == KITE_PUMP) {
        assert(status == (mode == KITE_FIGURE || FUZZ_PUMPS ? KITE_OK : KITE_BAD_PARAMETERS));
    } else {
        assert(status == KITE_BAD_PARAMETERS || (mode == KITE_PARK && status == KITE_OK));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static flight now;
    script from = {data, size};
    memset(&now, 0, sizeof now);
    kite_init(&now.controller);
    now.input.theta = kite_initial_state[0];
    now.input.line_length = KITE_NOMINAL_LINE_LENGTH;
#ifdef KITE_READINGS
    give_nominal_signals(&now.input);
#endif
#ifdef KITE_INPUTS
    rest_inputs(&now);
#endif
    while (from.left > 0) {
        const unsigned action = take_byte(&from) % 24;
        if (action < 7) {
            fly(&now, &from);
        } else if (action < 13) {
            disturb(&now, &from, action == 12);
        } else if (action < 15) {
            change_parameters(&now, &from, action == 14);
        } else if (action < 18) {
            give_order(&now, &from);
        } else if (action < 21) {
            post_parameters(&now, &from);
#ifdef KITE_READINGS
        } else if (action < 23) {
            disturb_signals(&now.input, &from);
#endif
        } else {
            kite_real state[KITE_STATES];
            kite_forecast(&now.controller, take_number(&from, 1), take_number(&from, 0), state);
        }
    }
    kite_free(&now.controller);
    return 0;
}
