#include "kg_identifier.h"

#include "kg_model.h"
#include "kg_trig.h"

static int count_up(int count, int most)
{
    return count < most ? count + 1 : most;
}

static void add_scaled(kg_block *sum, const kg_block *sample, kg_real scale)
{
    for (int i = 0; i < KG_STATES; i++) {
        sum->state[i] += scale * sample->state[i];
    }
    sum->line_length += scale * sample->line_length;
    sum->steering += scale * sample->steering;
#if KG_HAS_SIGNALS
    for (int i = 0; i < KG_SIGNALS; i++) {
        sum->signal[i] += scale * sample->signal[i];
    }
#endif
}

/* The middle one of the last three blocks, with its velocity. False if noise dominates that. */
static bool take_sample(const kg_identifier *identifier, kg_fit_sample *sample)
{
    const kg_block *block = identifier->block;
    memcpy(sample->state, block[1].state, sizeof sample->state);
    sample->line_length = block[1].line_length;
#if KG_HAS_SIGNALS
    memcpy(sample->signal, block[1].signal, sizeof sample->signal);
#endif
    for (int i = 0; i < 2; i++) {
        sample->rate[i] = (block[0].state[i] - block[2].state[i]) / (2 * KG_BLOCK_TIME);
    }
    const kg_real up = sample->rate[0], across = sample->rate[1] * kg_cos(sample->state[0]);
    sample->heading = kg_unwrap(KG_MATH(atan2)(across, up), KG_CENTRE_HEADING);
    const kg_real least = KG_FIT_LEAST_SIGNAL * KG_ANGLE_NOISE / KG_BLOCK_TIME;
    return up * up + across * across > least * least / (2 * KG_BLOCK_LENGTH);
}

static void note_heading(kg_identifier *identifier, kg_real heading)
{
    kg_real *turns = identifier->turn, *pulls = identifier->pull;
    kg_push_front(turns, KG_FIT_TURN_BLOCKS,
        identifier->known_headings > 0 ? kg_unwrap(heading - identifier->heading, 0) : 0);
    kg_push_front(pulls, KG_FIT_TURN_BLOCKS, KG_BLOCK_TIME * kg_sin(heading - turns[0] / 2));
    identifier->heading = heading;
    identifier->known_headings = count_up(identifier->known_headings, KG_FIT_TURN_BLOCKS + 1);
    identifier->swing += turns[0];
    identifier->lowest_swing = kg_min(identifier->lowest_swing, identifier->swing);
    identifier->highest_swing = kg_max(identifier->highest_swing, identifier->swing);

    /* What steered the kite before the first step is not known. */
    if (identifier->known_headings > KG_FIT_TURN_BLOCKS &&
        identifier->steered_blocks > KG_FIT_LAGS + KG_FIT_TURN_BLOCKS) {
        kg_real turn = 0, pull = 0;
        for (int i = 0; i < KG_FIT_TURN_BLOCKS; i++) {
            turn += turns[i];
            pull += pulls[i];
        }
        turn -= identifier->result_sag * pull;
        kg_steering_fit_add(&identifier->steering_fit, turn, pull);
    }
}

/* A half cycle ends where the kite turns back, so that each fit sees a whole leg and a turn. */
static void note_direction(kg_identifier *identifier, kg_real heading)
{
    const kg_real sideways = kg_sin(heading);
    if (kg_abs(sideways) > KG_FIT_SIDEWAYS) {
        const int direction = sideways > 0 ? 1 : -1;
        if (direction == -identifier->direction) {
            identifier->has_turned_back |= identifier->blocks >= KG_FIT_LEAST_BLOCKS;
        }
        identifier->direction = direction;
    }
}

static void end_block(kg_identifier *identifier)
{
    identifier->block[2] = identifier->block[1];
    identifier->block[1] = identifier->block[0];
    identifier->block[0] = identifier->sum;
    identifier->good_blocks = identifier->spoiled ? 0 : count_up(identifier->good_blocks, 3);
    identifier->steered_blocks =
        count_up(identifier->steered_blocks, KG_FIT_LAGS + KG_FIT_TURN_BLOCKS + 1);
    identifier->blocks++;
    kg_steering_fit_push(&identifier->steering_fit, identifier->sum.steering);
    memset(&identifier->sum, 0, sizeof identifier->sum);
    identifier->summed = 0;
    identifier->spoiled = false;

    kg_fit_sample sample;
    if (identifier->good_blocks < 3 || !take_sample(identifier, &sample)) {
        identifier->known_headings = 0;
        return;
    }
    note_heading(identifier, sample.heading);
    note_direction(identifier, sample.heading);
    if (!identifier->fitting) {
        kg_model_fit_offer(&identifier->model_fit, &sample);
    }
}

typedef struct {
    int first, end; /* of the parameters that it fits */
    kg_real poor, wander; /* relative errors: the limit for a fit, and the growth per half cycle */
    kg_real least_size; /* a share of the span, for parameters that may be near zero */
} fit_kind;

static const fit_kind speed_kind = {
    0, KG_GAIN, KG_FIT_POOR_SPEED, KG_FIT_SPEED_WANDER, KG_REAL(0.1)};
static const fit_kind turn_kind = {KG_GAIN, KG_PARAMETERS, KG_FIT_POOR_TURN, KG_FIT_TURN_WANDER, 0};

static kg_real squared(kg_real error)
{
    return error * error + KG_FIT_LEAST_ERROR * KG_FIT_LEAST_ERROR;
}

/* Old estimates lose weight, but slowly after good fits, so that a sudden poor fit stands out. */
static kg_real aged(const fit_kind *kind, kg_real confidence)
{
    return confidence / (1 + kg_min(confidence * kind->wander * kind->wander, KG_FIT_MAX_AGEING));
}

/*
 * How much of a fit to take. As in a Kalman filter, the fit and the old estimates are weighted by
 * their inverse squared errors: a good fit is taken almost whole, and one from a gust counts
 * little.
 */
static kg_real share_of(const fit_kind *kind, kg_real error, kg_real confidence)
{
    return error < kind->poor ? 1 / (1 + aged(kind, confidence) * squared(error)) : 0;
}

static kg_status take_fit(const fit_kind *kind, const kg_real fit[KG_PARAMETERS], kg_real error,
    kg_real result[KG_PARAMETERS], kg_real *confidence)
{
    const kg_real share = share_of(kind, error, *confidence);
    const bool stands_out = share > 0 && share < KG_FIT_OUTLIER_SHARE;
    /* An outlier does not age the estimates, or the rest of its gust would count more. */
    if (!stands_out) {
        *confidence = aged(kind, *confidence);
    }
    if (share <= 0) {
        return KG_FIT_REJECTED;
    }
    const kg_real factor = *confidence > 0 ? KG_FIT_MAX_FACTOR : KG_FIT_FIRST_FACTOR;
    bool cut_short = false;
    for (int i = kind->first; i < kind->end; i++) {
        const kg_real span = kg_parameter_upper[i] - kg_parameter_lower[i];
        const kg_real size = kg_max(kg_abs(result[i]), kind->least_size * span);
        /*
         * The delay is the most sensitive to disturbances and changes least, so it gets less
         * weight.
         */
        const kg_real change = (i == KG_DELAY ? share * share : share) * (fit[i] - result[i]);
        const kg_real most = size * (change * result[i] > 0 ? factor - 1 : 1 - 1 / factor);
        cut_short = cut_short || kg_abs(change) > most;
        result[i] += kg_clamp(change, -most, most);
        if (i != KG_GAIN) { /* Only rounding can have taken it outside. */
            result[i] = kg_clamp(result[i], kg_parameter_lower[i], kg_parameter_upper[i]);
        }
    }
    *confidence += cut_short || stands_out ? 0 : 1 / squared(error);
    return KG_PARAMETERS_UPDATED | (cut_short || 2 * share < 1 ? KG_FIT_DAMPED : KG_OK);
}

/* Fits the steering, and starts on the model. */
static void end_half_cycle(kg_identifier *identifier, const kg_parameters *estimates)
{
    const bool has_turned =
        identifier->highest_swing - identifier->lowest_swing >= KG_FIT_LEAST_SWING;
    kg_real *result = identifier->result, fitted[KG_PARAMETERS];
    memcpy(result, estimates, sizeof *estimates);
    memcpy(fitted, estimates, sizeof *estimates);
    const kg_real ridge =
        identifier->turn_confidence > 0 ? KG_FIT_SAG_RIDGE : KG_FIT_FIRST_SAG_RIDGE;
    kg_real sag_change = 0;
    const kg_real error = has_turned
        ? kg_steering_fit_solve(&identifier->steering_fit, ridge, fitted, &sag_change)
        : 1;
    sag_change *= share_of(&turn_kind, error, identifier->turn_confidence);
    identifier->result_sag =
        kg_clamp(identifier->result_sag + sag_change, -KG_FIT_MAX_SAG, KG_FIT_MAX_SAG);
    identifier->verdict = take_fit(&turn_kind, fitted, error, result, &identifier->turn_confidence);

    identifier->fitting =
        KG_FITS_MODEL && has_turned && identifier->model_fit.count >= KG_FIT_LEAST_SAMPLES;
    if (identifier->fitting) {
        kg_model_fit_start(&identifier->model_fit, result);
    } else if (KG_FITS_MODEL) {
        identifier->verdict |=
            take_fit(&speed_kind, fitted, 1, result, &identifier->speed_confidence);
    }
    kg_steering_fit_clear(&identifier->steering_fit);
    identifier->swing = identifier->lowest_swing = identifier->highest_swing = 0;
    identifier->blocks = 0;
    identifier->has_turned_back = false;
}

/*
 * A kite that is slow to turn back has lost wind, and is overdue for a fit. But part of a leg is
 * enough only if the model fits well, so a kite that it explains less well gets more time.
 */
static bool is_due(const kg_identifier *identifier, int path_length)
{
    const int on_path = path_length / (2 * KG_BLOCK_LENGTH);
    const int half_cycle = on_path > KG_FIT_LEAST_BLOCKS ? on_path : KG_FIT_LEAST_BLOCKS;
    const bool is_clean = identifier->turn_confidence * KG_FIT_CLEAN_TURN * KG_FIT_CLEAN_TURN > 1;
    return identifier->has_turned_back ||
        identifier->blocks >= (is_clean ? 1 : KG_FIT_PATIENCE) * half_cycle;
}

/* Takes one sample. In the step that completes a fit, it updates `estimates` and says how. */
kg_status kg_identify(kg_identifier *identifier, const kg_block *sample, bool is_good,
    int path_length, kg_parameters *estimates, kg_work *work)
{
    add_scaled(&identifier->sum, sample, KG_REAL(1.0) / KG_BLOCK_LENGTH);
    identifier->spoiled = identifier->spoiled || !is_good;
    if (++identifier->summed == KG_BLOCK_LENGTH) {
        kg_work_spend(work, KG_PRICE_BLOCK);
        end_block(identifier);
    }

    kg_model_fit *fit = &identifier->model_fit;
    if (identifier->fitting) {
        if (!kg_model_fit_run(fit, work)) {
            return KG_OK;
        }
        const kg_status verdict = take_fit(&speed_kind, fit->trial, kg_model_fit_error(fit),
            identifier->result, &identifier->speed_confidence);
        identifier->verdict |=
            verdict | (fit->at_bound && verdict != KG_FIT_REJECTED ? KG_FIT_DAMPED : KG_OK);
        identifier->fitting = false;
    } else if (is_due(identifier, path_length)) {
        kg_work_spend(work, KG_PRICE_HALF_CYCLE);
        end_half_cycle(identifier, estimates);
        if (identifier->fitting) {
            return KG_OK;
        }
    } else {
        return KG_OK;
    }
    fit->count = 0;
    memcpy(estimates, identifier->result, sizeof *estimates);
    identifier->sag = identifier->result_sag;
    return identifier->verdict;
}
