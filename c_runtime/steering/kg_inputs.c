#include "kg_inputs.h"

enum { LOWER, UPPER, RATE };

#if KG_HAS_STATION
/* The fastest, in m/s, from which the drum still stops within so many m. */
static kg_real stopping_speed(kg_real acceleration, kg_real distance)
{
    const kg_real braking = KG_PLANNED_BRAKING * acceleration;
    const kg_real late =
        braking * (KG_DRUM_LAG + KG_SAMPLE_TIME * (kg_real)kg_input_delay[KG_REEL]);
    return KG_MATH(sqrt)(kg_square(late) + 2 * braking * kg_max(distance, 0)) - late;
}

static void guard_station(const kg_inputs *inputs, kg_real limits[KG_FURTHER_INPUTS][3])
{
    kg_real *reel = limits[KG_REEL];
    const kg_real lower = reel[LOWER], upper = reel[UPPER];
    reel[LOWER] = kg_clamp(-stopping_speed(reel[RATE], inputs->line_left[0]), lower, upper);
    reel[UPPER] = kg_clamp(stopping_speed(reel[RATE], inputs->line_left[1]), lower, upper);
#if KG_HAS_DEPOWER
    if (inputs->is_jammed || inputs->powers_up) {
        kg_real *depower = limits[KG_DEPOWER];
        const kg_real share = inputs->is_jammed ? inputs->jammed_share : 0;
        const kg_real value = kg_input_nominal[KG_DEPOWER] + kg_input_scale[KG_DEPOWER] * share;
        depower[LOWER] = depower[UPPER] = kg_clamp(value, depower[LOWER], depower[UPPER]);
    }
#endif
}
#endif

static void find_limits(
    const kg_inputs *inputs, const kg_conditions *conditions, kg_real limits[KG_FURTHER_INPUTS][3])
{
    kg_model_input_limits(conditions, limits);
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        kg_real *own = limits[j];
        if (!(own[LOWER] <= own[UPPER])) { /* The spec's expressions have no answer here. */
            own[LOWER] = own[UPPER] = kg_input_nominal[j];
        }
        own[RATE] = kg_clamp(own[RATE], 0, KG_UNBOUNDED);
#if KG_HAS_PATH_CHOICE
        if ((inputs->holds_line && kg_input_reels[j]) || (inputs->resting >> j & 1u)) {
#else
        if (inputs->holds_line && kg_input_reels[j]) {
#endif
            own[LOWER] = own[UPPER] = kg_clamp(kg_input_nominal[j], own[LOWER], own[UPPER]);
        }
    }
#if KG_HAS_STATION
    guard_station(inputs, limits);
#endif
}

static kg_real share_of(int j, kg_real value)
{
    return (value - kg_input_nominal[j]) / kg_input_scale[j];
}

/* The sample from now in which a newly planned value is felt. */
static int last_due(int j, const kg_conditions *conditions)
{
    const int steering = kg_samples(conditions->parameters.delay);
    return steering > kg_input_delay[j] ? steering : kg_input_delay[j];
}

KG_RARE void kg_inputs_rest(kg_inputs *inputs, const kg_conditions *conditions)
{
    kg_real limits[KG_FURTHER_INPUTS][3];
    inputs->holds_line = false;
#if KG_HAS_PATH_CHOICE
    inputs->resting = 0;
#endif
#if KG_HAS_STATION
    inputs->line_left[0] = inputs->line_left[1] = KG_LONGEST_LINE;
#endif
#if KG_HAS_DEPOWER
    inputs->is_jammed = inputs->powers_up = false;
#endif
    find_limits(inputs, conditions, limits);
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        inputs->length[j] = kg_input_delay[j] + 1;
        for (int i = 0; i < inputs->length[j]; i++) {
            inputs->due[j][i] = kg_clamp(kg_input_nominal[j], limits[j][LOWER], limits[j][UPPER]);
        }
    }
}

kg_flags kg_inputs_take_applied(
    kg_inputs *inputs, const kg_conditions *conditions, const kg_input *input, bool is_first)
{
    kg_real applied[KG_FURTHER_INPUTS], limits[KG_FURTHER_INPUTS][3];
    bool is_given[KG_FURTHER_INPUTS];
    kg_flags status = KG_OK;
    kg_applied_inputs(input, applied, is_given);
    kg_model_input_limits(conditions, limits);
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        if (!is_given[j]) {
            continue;
        }
        if (!(applied[j] >= limits[j][LOWER] - kg_input_scale[j] &&
                applied[j] <= limits[j][UPPER] + kg_input_scale[j])) {
            status = KG_BAD_MEASUREMENT;
            continue;
        }
        /* What waits in the queue goes on from there. */
        kg_real *due = inputs->due[j];
        const kg_real sent = due[kg_input_delay[j]];
        for (int i = is_first ? 0 : kg_input_delay[j]; i < inputs->length[j]; i++) {
            due[i] = applied[j] + (due[i] - sent);
        }
    }
    return status;
}

kg_real kg_inputs_share(const kg_inputs *inputs, int j, kg_real time)
{
#if KG_HAS_DEPOWER
    if (j == KG_DEPOWER && inputs->is_jammed) {
        return inputs->jammed_share;
    }
#endif
    const int last = inputs->length[j] - 1;
    const kg_real place = kg_clamp(time / KG_SAMPLE_TIME, 0, (kg_real)last);
    const int whole = (int)place;
    const kg_real before = inputs->due[j][whole], after = inputs->due[j][whole + (whole < last)];
    return share_of(j, before + (place - (kg_real)whole) * (after - before));
}

void kg_inputs_place(const kg_inputs *inputs, kg_real time, kg_real point[KG_POINT])
{
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        point[KG_FIRST_INPUT + j] = kg_inputs_share(inputs, j, time);
    }
}

kg_real kg_inputs_lead(int j, const kg_conditions *conditions)
{
    const int samples = last_due(j, conditions) - kg_samples(conditions->parameters.delay);
    return KG_SAMPLE_TIME * (kg_real)samples;
}

void kg_inputs_limits(const kg_inputs *inputs, const kg_conditions *conditions,
    kg_input_limits limits[KG_FURTHER_INPUTS])
{
    kg_real own[KG_FURTHER_INPUTS][3];
    find_limits(inputs, conditions, own);
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        /* A quarter of a sample keeps rounding from deciding how many whole stages that is. */
        const kg_real sent = kg_inputs_lead(j, conditions) + KG_SAMPLE_TIME / 4;
        limits[j] = (kg_input_limits){share_of(j, own[j][LOWER]), share_of(j, own[j][UPPER]),
            own[j][RATE] / kg_input_scale[j], KG_MATH(floor)(sent / KG_STAGE_TIME)};
    }
}

void kg_inputs_send(kg_inputs *inputs, const kg_conditions *conditions,
    const kg_real wanted[KG_FURTHER_INPUTS], kg_output *output)
{
    kg_real limits[KG_FURTHER_INPUTS][3], sent[KG_FURTHER_INPUTS];
    find_limits(inputs, conditions, limits);
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        const int delay = kg_input_delay[j], known = inputs->length[j] - 1;
        const int last = last_due(j, conditions);
        const kg_real reach = limits[j][RATE] * KG_SAMPLE_TIME;
        kg_real *due = inputs->due[j], before = due[delay];
        for (int i = 0; i < last; i++) {
            due[i] = due[i < known ? i + 1 : known];
        }
        due[last] = kg_input_nominal[j] + kg_input_scale[j] * wanted[j];
        /* Limits that have just changed bind all that has not been sent. */
        for (int i = delay; i <= last; i++) {
            const kg_real within = kg_clamp(due[i], limits[j][LOWER], limits[j][UPPER]);
            before = due[i] = kg_clamp(within, before - reach, before + reach);
        }
        inputs->length[j] = last + 1;
        sent[j] = due[delay];
    }
    kg_put_inputs(output, sent);
}
