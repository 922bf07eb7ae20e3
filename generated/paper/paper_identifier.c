#include "paper_identifier.h"

#include "paper_model.h"
#include "paper_trig.h"

static int count_up(int count, int most)
{
    return count < most ? count + 1 : most;
}

static void add_scaled(paper_block *sum, const paper_block *sample, paper_real scale)
{
    for (int i = 0; i < PAPER_STATES; i++) {
        sum->state[i] += scale * sample->state[i];
    }
    sum->line_length += scale * sample->line_length;
    sum->steering += scale * sample->steering;
}

/* The middle one of the last three blocks, with its velocity. False if noise dominates that. */
static bool take_sample(const paper_identifier *identifier, paper_fit_sample *sample)
{
    const paper_block *block = identifier->block;
    memcpy(sample->state, block[1].state, sizeof sample->state);
    sample->line_length = block[1].line_length;
    for (int i = 0; i < 2; i++) {
        sample->rate[i] = (block[0].state[i] - block[2].state[i]) / (2 * PAPER_BLOCK_TIME);
    }
    const paper_real up = sample->rate[0], across = sample->rate[1] * paper_cos(sample->state[0]);
    sample->heading = paper_unwrap(PAPER_MATH(atan2)(across, up), PAPER_CENTRE_HEADING);
    const paper_real least = PAPER_FIT_LEAST_SIGNAL * PAPER_ANGLE_NOISE / PAPER_BLOCK_TIME;
    return up * up + across * across > least * least / (2 * PAPER_BLOCK_LENGTH);
}

static void note_heading(paper_identifier *identifier, paper_real heading)
{
    paper_real *turns = identifier->turn, *pulls = identifier->pull;
    paper_push_front(turns, PAPER_FIT_TURN_BLOCKS,
        identifier->known_headings > 0 ? paper_unwrap(heading - identifier->heading, 0) : 0);
    paper_push_front(pulls, PAPER_FIT_TURN_BLOCKS, PAPER_BLOCK_TIME * paper_sin(heading - turns[0] / 2));
    identifier->heading = heading;
    identifier->known_headings = count_up(identifier->known_headings, PAPER_FIT_TURN_BLOCKS + 1);
    identifier->swing += turns[0];
    identifier->lowest_swing = paper_min(identifier->lowest_swing, identifier->swing);
    identifier->highest_swing = paper_max(identifier->highest_swing, identifier->swing);

    /* What steered the kite before the first step is not known. */
    if (identifier->known_headings > PAPER_FIT_TURN_BLOCKS &&
        identifier->steered_blocks > PAPER_FIT_LAGS + PAPER_FIT_TURN_BLOCKS) {
        paper_real turn = 0, pull = 0;
        for (int i = 0; i < PAPER_FIT_TURN_BLOCKS; i++) {
            turn += turns[i];
            pull += pulls[i];
        }
        turn -= identifier->result_sag * pull;
        paper_steering_fit_add(&identifier->steering_fit, turn, pull);
    }
}

/* A half cycle ends where the kite turns back, so that each fit sees a whole leg and a turn. */
static void note_direction(paper_identifier *identifier, paper_real heading)
{
    const paper_real sideways = paper_sin(heading);
    if (paper_abs(sideways) > PAPER_FIT_SIDEWAYS) {
        const int direction = sideways > 0 ? 1 : -1;
        if (direction == -identifier->direction) {
            identifier->has_turned_back |= identifier->blocks >= PAPER_FIT_LEAST_BLOCKS;
        }
        identifier->direction = direction;
    }
}

static void end_block(paper_identifier *identifier)
{
    identifier->block[2] = identifier->block[1];
    identifier->block[1] = identifier->block[0];
    identifier->block[0] = identifier->sum;
    identifier->good_blocks = identifier->spoiled ? 0 : count_up(identifier->good_blocks, 3);
    identifier->steered_blocks =
        count_up(identifier->steered_blocks, PAPER_FIT_LAGS + PAPER_FIT_TURN_BLOCKS + 1);
    identifier->blocks++;
    paper_steering_fit_push(&identifier->steering_fit, identifier->sum.steering);
    memset(&identifier->sum, 0, sizeof identifier->sum);
    identifier->summed = 0;
    identifier->spoiled = false;

    paper_fit_sample sample;
    if (identifier->good_blocks < 3 || !take_sample(identifier, &sample)) {
        identifier->known_headings = 0;
        return;
    }
    note_heading(identifier, sample.heading);
    note_direction(identifier, sample.heading);
    if (!identifier->fitting) {
        paper_model_fit_offer(&identifier->model_fit, &sample);
    }
}

typedef struct {
    int first, end; /* of the parameters that it fits */
    paper_real poor, wander; /* relative errors: the limit for a fit, and the growth per half cycle */
    paper_real least_size; /* a share of the span, for parameters that may be near zero */
} fit_kind;

static const fit_kind speed_kind = {
    0, PAPER_GAIN, PAPER_FIT_POOR_SPEED, PAPER_FIT_SPEED_WANDER, PAPER_REAL(0.1)};
static const fit_kind turn_kind = {PAPER_GAIN, PAPER_PARAMETERS, PAPER_FIT_POOR_TURN, PAPER_FIT_TURN_WANDER, 0};

static paper_real squared(paper_real error)
{
    return error * error + PAPER_FIT_LEAST_ERROR * PAPER_FIT_LEAST_ERROR;
}

/* Old estimates lose weight, but slowly after good fits, so that a sudden poor fit stands out. */
static paper_real aged(const fit_kind *kind, paper_real confidence)
{
    return confidence / (1 + paper_min(confidence * kind->wander * kind->wander, PAPER_FIT_MAX_AGEING));
}

/*
 * How much of a fit to take. As in a Kalman filter, the fit and the old estimates are weighted by
 * their inverse squared errors: a good fit is taken almost whole, and one from a gust counts
 * little.
 */
static paper_real share_of(const fit_kind *kind, paper_real error, paper_real confidence)
{
    return error < kind->poor ? 1 / (1 + aged(kind, confidence) * squared(error)) : 0;
}

static paper_status take_fit(const fit_kind *kind, const paper_real fit[PAPER_PARAMETERS], paper_real error,
    paper_real result[PAPER_PARAMETERS], paper_real *confidence)
{
    const paper_real share = share_of(kind, error, *confidence);
    const bool stands_out = share > 0 && share < PAPER_FIT_OUTLIER_SHARE;
    /* An outlier does not age the estimates, or the rest of its gust would count more. */
    if (!stands_out) {
        *confidence = aged(kind, *confidence);
    }
    if (share <= 0) {
        return PAPER_FIT_REJECTED;
    }
    const paper_real factor = *confidence > 0 ? PAPER_FIT_MAX_FACTOR : PAPER_FIT_FIRST_FACTOR;
    bool cut_short = false;
    for (int i = kind->first; i < kind->end; i++) {
        const paper_real span = paper_parameter_upper[i] - paper_parameter_lower[i];
        const paper_real size = paper_max(paper_abs(result[i]), kind->least_size * span);
        /*
         * The delay is the most sensitive to disturbances and changes least, so it gets less
         * weight.
         */
        const paper_real change = (i == PAPER_DELAY ? share * share : share) * (fit[i] - result[i]);
        const paper_real most = size * (change * result[i] > 0 ? factor - 1 : 1 - 1 / factor);
        cut_short = cut_short || paper_abs(change) > most;
        result[i] += paper_clamp(change, -most, most);
        if (i != PAPER_GAIN) { /* Only rounding can have taken it outside. */
            result[i] = paper_clamp(result[i], paper_parameter_lower[i], paper_parameter_upper[i]);
        }
    }
    *confidence += cut_short || stands_out ? 0 : 1 / squared(error);
    return PAPER_PARAMETERS_UPDATED | (cut_short || 2 * share < 1 ? PAPER_FIT_DAMPED : PAPER_OK);
}

/* Fits the steering, and starts on the model. */
static void end_half_cycle(paper_identifier *identifier, const paper_parameters *estimates)
{
    const bool has_turned =
        identifier->highest_swing - identifier->lowest_swing >= PAPER_FIT_LEAST_SWING;
    paper_real *result = identifier->result, fitted[PAPER_PARAMETERS];
    memcpy(result, estimates, sizeof *estimates);
    memcpy(fitted, estimates, sizeof *estimates);
    const paper_real ridge =
        identifier->turn_confidence > 0 ? PAPER_FIT_SAG_RIDGE : PAPER_FIT_FIRST_SAG_RIDGE;
    paper_real sag_change = 0;
    const paper_real error = has_turned
        ? paper_steering_fit_solve(&identifier->steering_fit, ridge, fitted, &sag_change)
        : 1;
    sag_change *= share_of(&turn_kind, error, identifier->turn_confidence);
    identifier->result_sag =
        paper_clamp(identifier->result_sag + sag_change, -PAPER_FIT_MAX_SAG, PAPER_FIT_MAX_SAG);
    identifier->verdict = take_fit(&turn_kind, fitted, error, result, &identifier->turn_confidence);

    identifier->fitting =
        PAPER_FITS_MODEL && has_turned && identifier->model_fit.count >= PAPER_FIT_LEAST_SAMPLES;
    if (identifier->fitting) {
        paper_model_fit_start(&identifier->model_fit, result);
    } else if (PAPER_FITS_MODEL) {
        identifier->verdict |=
            take_fit(&speed_kind, fitted, 1, result, &identifier->speed_confidence);
    }
    paper_steering_fit_clear(&identifier->steering_fit);
    identifier->swing = identifier->lowest_swing = identifier->highest_swing = 0;
    identifier->blocks = 0;
    identifier->has_turned_back = false;
}

/*
 * A kite that is slow to turn back has lost wind, and is overdue for a fit. But part of a leg is
 * enough only if the model fits well, so a kite that it explains less well gets more time.
 */
static bool is_due(const paper_identifier *identifier, int path_length)
{
    const int on_path = path_length / (2 * PAPER_BLOCK_LENGTH);
    const int half_cycle = on_path > PAPER_FIT_LEAST_BLOCKS ? on_path : PAPER_FIT_LEAST_BLOCKS;
    const bool is_clean = identifier->turn_confidence * PAPER_FIT_CLEAN_TURN * PAPER_FIT_CLEAN_TURN > 1;
    return identifier->has_turned_back ||
        identifier->blocks >= (is_clean ? 1 : PAPER_FIT_PATIENCE) * half_cycle;
}

/* Takes one sample. In the step that completes a fit, it updates `estimates` and says how. */
paper_status paper_identify(paper_identifier *identifier, const paper_block *sample, bool is_good,
    int path_length, paper_parameters *estimates, paper_work *work)
{
    add_scaled(&identifier->sum, sample, PAPER_REAL(1.0) / PAPER_BLOCK_LENGTH);
    identifier->spoiled = identifier->spoiled || !is_good;
    if (++identifier->summed == PAPER_BLOCK_LENGTH) {
        paper_work_spend(work, PAPER_PRICE_BLOCK);
        end_block(identifier);
    }

    paper_model_fit *fit = &identifier->model_fit;
    if (identifier->fitting) {
        if (!paper_model_fit_run(fit, work)) {
            return PAPER_OK;
        }
        const paper_status verdict = take_fit(&speed_kind, fit->trial, paper_model_fit_error(fit),
            identifier->result, &identifier->speed_confidence);
        identifier->verdict |=
            verdict | (fit->at_bound && verdict != PAPER_FIT_REJECTED ? PAPER_FIT_DAMPED : PAPER_OK);
        identifier->fitting = false;
    } else if (is_due(identifier, path_length)) {
        paper_work_spend(work, PAPER_PRICE_HALF_CYCLE);
        end_half_cycle(identifier, estimates);
        if (identifier->fitting) {
            return PAPER_OK;
        }
    } else {
        return PAPER_OK;
    }
    fit->count = 0;
    memcpy(estimates, identifier->result, sizeof *estimates);
    identifier->sag = identifier->result_sag;
    return identifier->verdict;
}
