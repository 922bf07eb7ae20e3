#include "paper_riccati.h"

enum { INPUT = PAPER_QP_STATES };
/*
 * Slots in a stage's feedback row. SCALE holds -1 / curvature. After the forward pass, DEPARTURE
 * reuses the constant term's slot for how far a limit moved the command off the feedback.
 */
enum { SCALE = INPUT + 1, DEPARTURE = INPUT };

/* The first and second derivatives of stage k's cost (halved) with respect to its rows. */
static inline void weigh_rows(
    const paper_rows *rows, int k, paper_real force[PAPER_ROWS], paper_real stiffness[PAPER_ROWS])
{
    const paper_real *weight = paper_stage_weights(k);
    for (int row = 0; row < PAPER_ROWS; row++) {
        const paper_real excess = paper_row_excess(rows, k, row, 0);
        force[row] = weight[row] * excess;
        stiffness[row] = row < PAPER_COSTS || excess != 0 ? weight[row] : 0;
    }
}

static inline paper_real feed_back(const paper_real feedback[INPUT + 1], const paper_real z[INPUT + 1])
{
    paper_real input = feedback[INPUT];
    for (int i = 0; i < INPUT; i++) {
        input += feedback[i] * z[i];
    }
    return input;
}

/*
 * Records the active limits of the first `held` commands, and the cost's gradient with respect to
 * those commands. The cost is its unconstrained minimum, plus each stage's curvature times the
 * square of its command's departure from the feedback. So the later stages contribute nothing.
 */
static void examine_held(paper_riccati *riccati, const paper_qp *qp, const paper_real plan[PAPER_HORIZON],
    int held, paper_real gradient[PAPER_HORIZON])
{
    const paper_real no_force[PAPER_ROWS] = {0};
    paper_real slope[INPUT + 1] = {0};
    for (int k = held - 1; k >= 0; k--) {
        const paper_real *feedback = riccati->feedback[k];
        const paper_real pull = slope[INPUT] = -feedback[DEPARTURE] / feedback[SCALE];
        paper_stage_backward_slope(&qp->stage[k], no_force, slope);
        gradient[k] = slope[INPUT];
        for (int i = 0; i < INPUT; i++) {
            slope[i] -= pull * feedback[i];
        }
        paper_note_limits(riccati, qp, plan, k);
    }
}

static inline bool is_within_bounds(const paper_stage *stage, const paper_real change[PAPER_ROWS])
{
    for (int row = PAPER_COSTS; row < PAPER_ROWS; row++) {
        const paper_real value = stage->value[row] + change[row];
        const paper_real lower = paper_row_lower[row], upper = paper_row_upper[row];
        /* One comparison is cheaper than two, but a wide range's midpoint would lose precision. */
        if (!(upper - lower < PAPER_PI ? paper_abs(value - (lower + upper) / 2) <= (upper - lower) / 2
                                    : value >= lower && value <= upper)) {
            return false;
        }
    }
    return true;
}

int paper_follow_feedback(
    paper_riccati *riccati, const paper_qp *qp, paper_real plan[PAPER_HORIZON], paper_real gradient[PAPER_HORIZON])
{
    paper_real curvature[INPUT][INPUT] = {{0}}, slope[INPUT] = {0};
    for (int k = PAPER_HORIZON - 1; k >= 0; k--) {
        paper_stage_backward_free(
            &qp->stage[k], paper_stage_weights(k), curvature, slope, riccati->feedback[k]);
    }

    const paper_real first_offset = 0;
    const paper_real lowest = qp->lowest, highest = qp->highest, max_change = qp->max_change;
    paper_real z[INPUT + 1], last = qp->previous_command;
    int held = 0;
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < PAPER_HORIZON; k++) {
        const paper_stage *stage = &qp->stage[k];
        paper_real change[PAPER_ROWS];
        z[INPUT] = feed_back(riccati->feedback[k], z);
        paper_real command = stage->command + z[INPUT];
        const paper_real offset = k == 0 ? first_offset : 0;
        if (offset != 0 ||
            !(paper_abs(command - last) <= max_change && command >= lowest && command <= highest)) {
            const paper_real wanted = command;
            command = paper_qp_nearest(qp, last, command);
            z[INPUT] = command - stage->command;
            riccati->feedback[k][DEPARTURE] = command - wanted;
            held = held == k && paper_is_finite(wanted) ? k + 1 : -1;
        }
        paper_stage_forward(stage, z, change);
        if (!is_within_bounds(stage, change)) {
            held = -1;
        }
        plan[k] = last = command;
    }
    examine_held(riccati, qp, plan, held, gradient);
    return held;
}

/*
 * Sets search->step, and its effect on the rows, to the Newton step that keeps every hard limit
 * that the plan has reached. Returns whether there is such a limit.
 *
 * Commands joined by saturated rates move as one run, so the Riccati recursion carries the input
 * back to the head of the run and chooses it there. A run that touches a bound on the value, or
 * starts at the previous command, cannot move at all. Limits that are linearly dependent therefore
 * need no special care.
 */
bool paper_newton_step(
    paper_riccati *riccati, const paper_qp *qp, const paper_real plan[PAPER_HORIZON], paper_search *search)
{
    paper_real curvature[INPUT + 1][INPUT + 1] = {{0}}; /* of the cost to go; upper triangle */
    paper_real slope[INPUT + 1] = {0};
    bool pinned = false, limited = false;

    for (int k = PAPER_HORIZON - 1; k >= 0; k--) {
        paper_real force[PAPER_ROWS], stiffness[PAPER_ROWS];
        weigh_rows(&search->rows, k, force, stiffness);
        paper_stage_backward_slope(&qp->stage[k], force, slope);
        paper_stage_backward_curvature(&qp->stage[k], stiffness, curvature);

        paper_note_limits(riccati, qp, plan, k);
        pinned = pinned || riccati->value_side[k] != 0;
        limited = limited || pinned || riccati->rate_side[k] != 0;
        if (riccati->rate_side[k] != 0) {
            continue;
        }
        /*
         * The first command of a run is free: u = feedback . (x, 1) eliminates u from the cost to
         * go.
         */
        paper_real *feedback = riccati->feedback[k];
        const paper_real scale = pinned ? 0 : -1 / curvature[INPUT][INPUT];
        feedback[INPUT] = scale * slope[INPUT];
        for (int i = 0; i < INPUT; i++) {
            const paper_real coupling = curvature[i][INPUT];
            feedback[i] = scale * coupling;
            slope[i] += coupling * feedback[INPUT];
            for (int j = i; j < INPUT; j++) {
                curvature[i][j] += scale * (coupling * curvature[j][INPUT]);
            }
            curvature[i][INPUT] = 0;
        }
        curvature[INPUT][INPUT] = slope[INPUT] = 0;
        pinned = false;
    }

    paper_real z[INPUT + 1] = {0};
    for (int k = 0; k < PAPER_HORIZON; k++) {
        if (riccati->rate_side[k] == 0) {
            z[INPUT] = feed_back(riccati->feedback[k], z);
        }
        search->step[k] = z[INPUT];
        paper_stage_forward(&qp->stage[k], z, search->change[k]);
    }
    return limited;
}

/* The gradient of the cost (halved) with respect to the commands. */
void paper_cost_gradient(const paper_rows *rows, const paper_qp *qp, paper_real gradient[PAPER_HORIZON])
{
    paper_real slope[INPUT + 1] = {0};
    for (int k = PAPER_HORIZON - 1; k >= 0; k--) {
        paper_real force[PAPER_ROWS], stiffness[PAPER_ROWS];
        weigh_rows(rows, k, force, stiffness);
        paper_stage_backward_slope(&qp->stage[k], force, slope);
        gradient[k] = slope[INPUT];
        slope[INPUT] = 0;
    }
}

/* Sets search->change to the effect of search->step on the rows. */
void paper_propagate_step(paper_search *search, const paper_qp *qp)
{
    paper_real z[INPUT + 1] = {0};
    for (int k = 0; k < PAPER_HORIZON; k++) {
        z[INPUT] = search->step[k];
        paper_stage_forward(&qp->stage[k], z, search->change[k]);
    }
}
