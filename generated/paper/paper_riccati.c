#include "paper_riccati.h"

enum { INPUT = PAPER_QP_STATES };
/* In a stage's feedback: -1 / curvature; and, once its constant is used up, what a limit took off.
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
 * Notes the limits that hold the first commands, and the cost's gradient by them. The cost is its
 * least, plus each stage's curvature times the square of its command's departure from the feedback.
 * So the later stages have no part in it.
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

#if PAPER_QP_OF_STEERING
/* Of the first command from the feedback, and the cost's curvature along that. */
typedef struct {
    paper_real offset, curvature;
} lead;

/*
 * A slow actuator is often at its full speed from the second command on. That run moves with the
 * first command, so the best of those is a search in one dimension, over the run's stages alone.
 */
static lead best_lead(const paper_riccati *riccati, const paper_qp *qp)
{
    lead found = {0, 0};
    for (int trial = 0, last_length = 1; trial < PAPER_LEAD_TRIALS; trial++) {
        paper_real z[INPUT + 1], moved[INPUT + 1] = {0}, unused[PAPER_ROWS];
        paper_real last = qp->previous_command, slope = 0, curvature = 0;
        int k = 0;
        memcpy(z, qp->start, sizeof qp->start);
        for (moved[INPUT] = 1; k < (PAPER_HORIZON + 1) / 2; k++) {
            const paper_stage *stage = &qp->stage[k];
            const paper_real *feedback = riccati->feedback[k];
            const paper_real best = stage->command + feed_back(feedback, z);
            const paper_real wanted = k == 0 ? best + found.offset : best;
            last = paper_qp_nearest(qp, last, wanted);
            if ((last == wanted) != (k == 0)) {
                break;
            }
            const paper_real departs = 1 + feedback[INPUT] - feed_back(feedback, moved);
            slope -= departs * (last - best) / feedback[SCALE];
            curvature -= departs * departs / feedback[SCALE];
            z[INPUT] = last - stage->command;
            paper_stage_forward(stage, z, unused);
            paper_stage_forward(stage, moved, unused);
        }
        if (k == 0 || k == last_length) {
            break;
        }
        found = (lead){found.offset - slope / curvature, curvature};
        last_length = k;
    }
    return found;
}

/* Whether the held commands are one run, that costs least where it is. */
static bool is_balanced(
    const paper_riccati *riccati, const paper_real gradient[PAPER_HORIZON], int held, paper_real curvature)
{
    paper_real slope = 0;
    for (int k = 0; k < held; k++) {
        if (riccati->value_side[k] != 0 || (riccati->rate_side[k] == 0) != (k == 0)) {
            return false;
        }
        slope += gradient[k];
    }
    return paper_abs(slope) <= PAPER_AT_LIMIT * curvature;
}
#endif

static inline bool is_within_bounds(const paper_stage *stage, const paper_real change[PAPER_ROWS])
{
    for (int row = PAPER_COSTS; row < PAPER_ROWS; row++) {
        const paper_real value = stage->value[row] + change[row];
        const paper_real lower = paper_row_lower[row], upper = paper_row_upper[row];
        /* One comparison is cheaper than two, but the middle of a wide range would cost digits. */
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

#if PAPER_QP_OF_STEERING
    const lead first = best_lead(riccati, qp);
    const paper_real first_offset = first.offset;
#else
    const paper_real first_offset = 0;
#endif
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
            command = paper_qp_nearest(qp, last, PAPER_QP_OF_STEERING ? wanted + offset : wanted);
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
#if PAPER_QP_OF_STEERING
    if (first.offset != 0 && !is_balanced(riccati, gradient, held, first.curvature)) {
        return -1;
    }
#endif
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
        /* The head of a run: u = feedback . (x, 1), which takes u out of the cost to go. */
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
