#include "paper_model_fit.h"

#include "paper_linear.h"
#include "paper_trig.h"

enum { COUNT = PAPER_PARAMETERS };

static paper_real span(int parameter)
{
    return paper_parameter_upper[parameter] - paper_parameter_lower[parameter];
}

/* When the store is full, every other sample is dropped, so that any half cycle fits in. */
void paper_model_fit_offer(paper_model_fit *fit, const paper_fit_sample *sample)
{
    if (fit->count == 0) {
        fit->offered = 0;
        fit->stride = 1;
    }
    if (fit->offered++ % fit->stride != 0) {
        return;
    }
    if (fit->count == PAPER_FIT_SAMPLES) {
        fit->count /= 2;
        fit->stride *= 2;
        for (int i = 1; i < fit->count; i++) {
            fit->sample[i] = fit->sample[2 * i];
        }
    }
    fit->sample[fit->count++] = *sample;
}

static void begin_fit_pass(paper_model_fit *fit)
{
    memset(fit->normal, 0, sizeof fit->normal);
    memset(&fit->point, 0, sizeof fit->point);
    memcpy(fit->point.state, fit->sample[0].state, sizeof fit->point.state);
    fit->squared_error = fit->squared_speed = 0;
    fit->next = 0;
}

void paper_model_fit_start(paper_model_fit *fit, const paper_real parameters[PAPER_PARAMETERS])
{
    memcpy(fit->start, parameters, sizeof fit->start);
    memcpy(fit->trial, parameters, sizeof fit->trial);
    fit->pass = 0;
    begin_fit_pass(fit);
}

static void carry_further_states(paper_fit_point *point, const paper_conditions *conditions, int samples)
{
    for (; PAPER_STATES > 2 && samples > 0; samples--) {
        paper_fit_point rate;
        paper_model_sensitivity(conditions, point, &rate);
        for (int i = 2; i < PAPER_STATES; i++) {
            point->state[i] += PAPER_SAMPLE_TIME * rate.state[i];
            for (int j = 0; j < PAPER_GAIN; j++) {
                point->by_parameter[i][j] += PAPER_SAMPLE_TIME * rate.by_parameter[i][j];
            }
        }
    }
}

static void add_sample(paper_model_fit *fit, const paper_fit_sample *sample)
{
    const int duration = fit->stride * PAPER_BLOCK_LENGTH; /* samples, centred on this one */
    paper_conditions conditions;
    memcpy(&conditions.parameters, fit->trial, sizeof conditions.parameters);
    conditions.line_length = sample->line_length;
    fit->point.state[0] = sample->state[0];
    fit->point.state[1] = sample->state[1];
    fit->point.heading = sample->heading;

    paper_fit_point rate;
    carry_further_states(&fit->point, &conditions, duration / 2);
    paper_model_sensitivity(&conditions, &fit->point, &rate);
    carry_further_states(&fit->point, &conditions, duration - duration / 2);

    const paper_real width = paper_cos(sample->state[0]);
    for (int axis = 0; axis < 2; axis++) {
        const paper_real weight = axis == 0 ? 1 : width * width;
        const paper_real error = sample->rate[axis] - rate.state[axis];
        fit->squared_error += weight * error * error;
        fit->squared_speed += weight * sample->rate[axis] * sample->rate[axis];
        for (int i = 0; i < PAPER_GAIN; i++) {
            const paper_real weighted = weight * rate.by_parameter[axis][i];
            fit->normal[i][COUNT] += weighted * error;
            for (int j = 0; j < PAPER_GAIN; j++) {
                fit->normal[i][j] += weighted * rate.by_parameter[axis][j];
            }
        }
    }
}

/*
 * The normal equations, in units of each parameter's span and of the speed. A weak prior at the old
 * values fixes whatever the data do not determine.
 */
static void set_equation(const paper_model_fit *fit, int i, paper_real row[COUNT + 1])
{
    const paper_real pull = PAPER_FIT_PRIOR * PAPER_FIT_PRIOR;
    for (int j = 0; j < COUNT; j++) {
        row[j] = fit->normal[i][j] * span(i) * span(j) / fit->squared_speed;
    }
    row[i] += pull;
    row[COUNT] = fit->normal[i][COUNT] * span(i) / fit->squared_speed +
        pull * (fit->start[i] - fit->trial[i]) / span(i);
}

/* A parameter that would leave its bounds is held at the bound, and the others are refitted. */
static void take_step(paper_model_fit *fit)
{
    paper_real step[COUNT] = {0};
    bool held[COUNT];
    for (int i = 0; i < COUNT; i++) {
        held[i] = !(fit->normal[i][i] > 0);
    }
    fit->at_bound = false;
    for (bool again = true; again;) {
        paper_real system[COUNT * (COUNT + 1)] = {0}, solution[COUNT];
        for (int i = 0; i < COUNT; i++) {
            paper_real *row = &system[i * (COUNT + 1)];
            if (held[i]) {
                row[i] = 1;
                row[COUNT] = step[i];
            } else {
                set_equation(fit, i, row);
            }
        }
        paper_solve_linear(COUNT, system, solution);
        again = false;
        for (int i = 0; i < COUNT; i++) {
            if (!held[i]) {
                const paper_real lowest = (paper_parameter_lower[i] - fit->trial[i]) / span(i);
                step[i] = paper_clamp(solution[i], lowest, lowest + 1);
                held[i] = step[i] != solution[i];
                again = again || held[i];
            }
        }
        fit->at_bound = fit->at_bound || again;
    }
    for (int i = 0; i < PAPER_GAIN; i++) {
        fit->trial[i] += step[i] * span(i);
    }
}

/* Does one step's share of the work. Returns whether fit->trial is final. */
bool paper_model_fit_run(paper_model_fit *fit, paper_work *work)
{
    const int rest = fit->count - fit->next, wanted = rest < PAPER_FIT_SLICE ? rest : PAPER_FIT_SLICE;
    const int32_t price = PAPER_PRICE_FIT_SAMPLE + fit->stride * PAPER_PRICE_FIT_BLOCK;
    for (int paid = paper_work_share(work, wanted, price, PAPER_PRICE_GUIDANCE); paid > 0; paid--) {
        add_sample(fit, &fit->sample[fit->next++]);
    }
    if (fit->next < fit->count) {
        return false;
    }
    if (fit->pass == PAPER_FIT_ITERATIONS) {
        return true;
    }
    if (paper_work_share(work, 1, PAPER_PRICE_FIT_PASS, PAPER_PRICE_GUIDANCE) == 0) {
        return false;
    }
    if (fit->pass++ == 0) {
        fit->first_squared_error = fit->squared_error;
    }
    take_step(fit);
    begin_fit_pass(fit);
    return false;
}

/* The fit's RMS error relative to the speed. It is 1 for a fit that has diverged. */
paper_real paper_model_fit_error(const paper_model_fit *fit)
{
    /* The factor allows for rounding, where the old values were already the best. */
    const bool improved = fit->squared_error <= PAPER_REAL(1.01) * fit->first_squared_error;
    return improved ? PAPER_MATH(sqrt)(fit->squared_error / fit->squared_speed) : 1;
}
