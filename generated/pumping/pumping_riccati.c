#include "pumping_riccati.h"

enum { INPUT = PUMPING_QP_STATES };
/*
 * Slots in a stage's feedback row. SCALE holds -1 / curvature. After the forward pass, DEPARTURE
 * reuses the constant term's slot for how far a limit moved the command off the feedback.
 */
enum { SCALE = INPUT + 1, DEPARTURE = INPUT };

/* The first and second derivatives of stage k's cost (halved) with respect to its rows. */
static inline void weigh_rows(
    const pumping_rows *rows, int k, pumping_real force[PUMPING_ROWS], pumping_real stiffness[PUMPING_ROWS])
{
    const pumping_real *weight = pumping_stage_weights(k);
    for (int row = 0; row < PUMPING_ROWS; row++) {
        const pumping_real excess = pumping_row_excess(rows, k, row, 0);
        force[row] = weight[row] * excess;
        stiffness[row] = row < PUMPING_COSTS || excess != 0 ? weight[row] : 0;
    }
}

static inline pumping_real feed_back(const pumping_real feedback[INPUT + 1], const pumping_real z[INPUT + 1])
{
    pumping_real input = feedback[INPUT];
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
static void examine_held(pumping_riccati *riccati, const pumping_qp *qp, const pumping_real plan[PUMPING_HORIZON],
    int held, pumping_real gradient[PUMPING_HORIZON])
{
    const pumping_real no_force[PUMPING_ROWS] = {0};
    pumping_real slope[INPUT + 1] = {0};
    for (int k = held - 1; k >= 0; k--) {
        const pumping_real *feedback = riccati->feedback[k];
        const pumping_real pull = slope[INPUT] = -feedback[DEPARTURE] / feedback[SCALE];
        pumping_stage_backward_slope(&qp->stage[k], no_force, slope);
        gradient[k] = slope[INPUT];
        for (int i = 0; i < INPUT; i++) {
            slope[i] -= pull * feedback[i];
        }
        pumping_note_limits(riccati, qp, plan, k);
    }
}

/* The first command's offset from the feedback, and the cost's curvature along that offset. */
typedef struct {
    pumping_real offset, curvature;
} lead;

/*
 * A slow actuator is often at its rate limit from the second command on. That run of commands moves
 * with the first one, so the best first command is found by a one-dimensional search over the run's
 * stages alone.
 */
static lead best_lead(const pumping_riccati *riccati, const pumping_qp *qp)
{
    lead found = {0, 0};
    for (int trial = 0, last_length = 1; trial < PUMPING_LEAD_TRIALS; trial++) {
        pumping_real z[INPUT + 1], moved[INPUT + 1] = {0}, unused[PUMPING_ROWS];
        pumping_real last = qp->previous_command, slope = 0, curvature = 0;
        int k = 0;
        memcpy(z, qp->start, sizeof qp->start);
        for (moved[INPUT] = 1; k < (PUMPING_HORIZON + 1) / 2; k++) {
            const pumping_stage *stage = &qp->stage[k];
            const pumping_real *feedback = riccati->feedback[k];
            const pumping_real best = stage->command + feed_back(feedback, z);
            const pumping_real wanted = k == 0 ? best + found.offset : best;
            last = pumping_qp_nearest(qp, last, wanted);
            if ((last == wanted) != (k == 0)) {
                break;
            }
            const pumping_real departs = 1 + feedback[INPUT] - feed_back(feedback, moved);
            slope -= departs * (last - best) / feedback[SCALE];
            curvature -= departs * departs / feedback[SCALE];
            z[INPUT] = last - stage->command;
            pumping_stage_forward(stage, z, unused);
            pumping_stage_forward(stage, moved, unused);
        }
        if (k == 0 || k == last_length) {
            break;
        }
        found = (lead){found.offset - slope / curvature, curvature};
        last_length = k;
    }
    return found;
}

/* Whether the held commands form one rate-limited run, and moving it cannot lower the cost. */
static bool is_balanced(
    const pumping_riccati *riccati, const pumping_real gradient[PUMPING_HORIZON], int held, pumping_real curvature)
{
    pumping_real slope = 0;
    for (int k = 0; k < held; k++) {
        if (riccati->value_side[k] != 0 || (riccati->rate_side[k] == 0) != (k == 0)) {
            return false;
        }
        slope += gradient[k];
    }
    return pumping_abs(slope) <= PUMPING_AT_LIMIT * curvature;
}

static inline bool is_within_bounds(const pumping_stage *stage, const pumping_real change[PUMPING_ROWS])
{
    for (int row = PUMPING_COSTS; row < PUMPING_ROWS; row++) {
        const pumping_real value = stage->value[row] + change[row];
        const pumping_real lower = pumping_row_lower[row], upper = pumping_row_upper[row];
        /* One comparison is cheaper than two, but a wide range's midpoint would lose precision. */
        if (!(upper - lower < PUMPING_PI ? pumping_abs(value - (lower + upper) / 2) <= (upper - lower) / 2
                                    : value >= lower && value <= upper)) {
            return false;
        }
    }
    return true;
}

int pumping_follow_feedback(
    pumping_riccati *riccati, const pumping_qp *qp, pumping_real plan[PUMPING_HORIZON], pumping_real gradient[PUMPING_HORIZON])
{
    pumping_real curvature[INPUT][INPUT] = {{0}}, slope[INPUT] = {0};
    for (int k = PUMPING_HORIZON - 1; k >= 0; k--) {
        pumping_stage_backward_free(
            &qp->stage[k], pumping_stage_weights(k), curvature, slope, riccati->feedback[k]);
    }

    const lead first = best_lead(riccati, qp);
    const pumping_real first_offset = first.offset;
    const pumping_real lowest = qp->lowest, highest = qp->highest, max_change = qp->max_change;
    pumping_real z[INPUT + 1], last = qp->previous_command;
    int held = 0;
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        const pumping_stage *stage = &qp->stage[k];
        pumping_real change[PUMPING_ROWS];
        z[INPUT] = feed_back(riccati->feedback[k], z);
        pumping_real command = stage->command + z[INPUT];
        const pumping_real offset = k == 0 ? first_offset : 0;
        if (offset != 0 ||
            !(pumping_abs(command - last) <= max_change && command >= lowest && command <= highest)) {
            const pumping_real wanted = command;
            command += offset;
            command = pumping_qp_nearest(qp, last, command);
            z[INPUT] = command - stage->command;
            riccati->feedback[k][DEPARTURE] = command - wanted;
            held = held == k && pumping_is_finite(wanted) ? k + 1 : -1;
        }
        pumping_stage_forward(stage, z, change);
        if (!is_within_bounds(stage, change)) {
            held = -1;
        }
        plan[k] = last = command;
    }
    examine_held(riccati, qp, plan, held, gradient);
    if (first.offset != 0 && !is_balanced(riccati, gradient, held, first.curvature)) {
        return -1;
    }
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
bool pumping_newton_step(
    pumping_riccati *riccati, const pumping_qp *qp, const pumping_real plan[PUMPING_HORIZON], pumping_search *search)
{
    pumping_real curvature[INPUT + 1][INPUT + 1] = {{0}}; /* of the cost to go; upper triangle */
    pumping_real slope[INPUT + 1] = {0};
    bool pinned = false, limited = false;

    for (int k = PUMPING_HORIZON - 1; k >= 0; k--) {
        pumping_real force[PUMPING_ROWS], stiffness[PUMPING_ROWS];
        weigh_rows(&search->rows, k, force, stiffness);
        pumping_stage_backward_slope(&qp->stage[k], force, slope);
        pumping_stage_backward_curvature(&qp->stage[k], stiffness, curvature);

        pumping_note_limits(riccati, qp, plan, k);
        pinned = pinned || riccati->value_side[k] != 0;
        limited = limited || pinned || riccati->rate_side[k] != 0;
        if (riccati->rate_side[k] != 0) {
            continue;
        }
        /*
         * The first command of a run is free: u = feedback . (x, 1) eliminates u from the cost to
         * go.
         */
        pumping_real *feedback = riccati->feedback[k];
        const pumping_real scale = pinned ? 0 : -1 / curvature[INPUT][INPUT];
        feedback[INPUT] = scale * slope[INPUT];
        for (int i = 0; i < INPUT; i++) {
            const pumping_real coupling = curvature[i][INPUT];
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

    pumping_real z[INPUT + 1] = {0};
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        if (riccati->rate_side[k] == 0) {
            z[INPUT] = feed_back(riccati->feedback[k], z);
        }
        search->step[k] = z[INPUT];
        pumping_stage_forward(&qp->stage[k], z, search->change[k]);
    }
    return limited;
}

/* The gradient of the cost (halved) with respect to the commands. */
void pumping_cost_gradient(const pumping_rows *rows, const pumping_qp *qp, pumping_real gradient[PUMPING_HORIZON])
{
    pumping_real slope[INPUT + 1] = {0};
    for (int k = PUMPING_HORIZON - 1; k >= 0; k--) {
        pumping_real force[PUMPING_ROWS], stiffness[PUMPING_ROWS];
        weigh_rows(rows, k, force, stiffness);
        pumping_stage_backward_slope(&qp->stage[k], force, slope);
        gradient[k] = slope[INPUT];
        slope[INPUT] = 0;
    }
}

/* Sets search->change to the effect of search->step on the rows. */
void pumping_propagate_step(pumping_search *search, const pumping_qp *qp)
{
    pumping_real z[INPUT + 1] = {0};
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        z[INPUT] = search->step[k];
        pumping_stage_forward(&qp->stage[k], z, search->change[k]);
    }
}
