#include "kg_riccati.h"

enum { INPUT = KG_QP_STATES };
/*
 * Slots in a stage's feedback row. SCALE holds -1 / curvature. After the forward pass, DEPARTURE
 * reuses the constant term's slot for how far a limit moved the command off the feedback.
 */
enum { SCALE = INPUT + 1, DEPARTURE = INPUT };

/* The first and second derivatives of stage k's cost (halved) with respect to its rows. */
static inline void weigh_rows(
    const kg_rows *rows, int k, kg_real force[KG_ROWS], kg_real stiffness[KG_ROWS])
{
    const kg_real *weight = kg_stage_weights(k);
    for (int row = 0; row < KG_ROWS; row++) {
        const kg_real excess = kg_row_excess(rows, k, row, 0);
        force[row] = weight[row] * excess;
        stiffness[row] = row < KG_COSTS || excess != 0 ? weight[row] : 0;
    }
}

static inline kg_real feed_back(const kg_real feedback[INPUT + 1], const kg_real z[INPUT + 1])
{
    kg_real input = feedback[INPUT];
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
static void examine_held(kg_riccati *riccati, const kg_qp *qp, const kg_real plan[KG_HORIZON],
    int held, kg_real gradient[KG_HORIZON])
{
    const kg_real no_force[KG_ROWS] = {0};
    kg_real slope[INPUT + 1] = {0};
    for (int k = held - 1; k >= 0; k--) {
        const kg_real *feedback = riccati->feedback[k];
        const kg_real pull = slope[INPUT] = -feedback[DEPARTURE] / feedback[SCALE];
        kg_stage_backward_slope(&qp->stage[k], no_force, slope);
        gradient[k] = slope[INPUT];
        for (int i = 0; i < INPUT; i++) {
            slope[i] -= pull * feedback[i];
        }
        kg_note_limits(riccati, qp, plan, k);
    }
}

#if KG_HAS_STIFF_COST
/* The first command's offset from the feedback, and the cost's curvature along that offset. */
typedef struct {
    kg_real offset, curvature;
} lead;

/*
 * A slow actuator is often at its rate limit from the second command on. That run of commands moves
 * with the first one, so the best first command is found by a one-dimensional search over the run's
 * stages alone.
 */
static lead best_lead(const kg_riccati *riccati, const kg_qp *qp)
{
    lead found = {0, 0};
    for (int trial = 0, last_length = 1; trial < KG_LEAD_TRIALS; trial++) {
        kg_real z[INPUT + 1], moved[INPUT + 1] = {0}, unused[KG_ROWS];
        kg_real last = qp->previous_command, slope = 0, curvature = 0;
        int k = 0;
        memcpy(z, qp->start, sizeof qp->start);
        for (moved[INPUT] = 1; k < (KG_HORIZON + 1) / 2; k++) {
            const kg_stage *stage = &qp->stage[k];
            const kg_real *feedback = riccati->feedback[k];
            const kg_real best = stage->command + feed_back(feedback, z);
            const kg_real wanted = k == 0 ? best + found.offset : best;
            last = kg_qp_nearest(qp, last, wanted);
            if ((last == wanted) != (k == 0)) {
                break;
            }
            const kg_real departs = 1 + feedback[INPUT] - feed_back(feedback, moved);
            slope -= departs * (last - best) / feedback[SCALE];
            curvature -= departs * departs / feedback[SCALE];
            z[INPUT] = last - stage->command;
            kg_stage_forward(stage, z, unused);
            kg_stage_forward(stage, moved, unused);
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
    const kg_riccati *riccati, const kg_real gradient[KG_HORIZON], int held, kg_real curvature)
{
    kg_real slope = 0;
    for (int k = 0; k < held; k++) {
        if (riccati->value_side[k] != 0 || (riccati->rate_side[k] == 0) != (k == 0)) {
            return false;
        }
        slope += gradient[k];
    }
    return kg_abs(slope) <= KG_AT_LIMIT * curvature;
}
#endif

static inline bool is_within_bounds(const kg_stage *stage, const kg_real change[KG_ROWS])
{
    for (int row = KG_COSTS; row < KG_ROWS; row++) {
        const kg_real value = stage->value[row] + change[row];
        const kg_real lower = kg_row_lower[row], upper = kg_row_upper[row];
        /* One comparison is cheaper than two, but a wide range's midpoint would lose precision. */
        if (!(upper - lower < KG_PI ? kg_abs(value - (lower + upper) / 2) <= (upper - lower) / 2
                                    : value >= lower && value <= upper)) {
            return false;
        }
    }
    return true;
}

int kg_follow_feedback(
    kg_riccati *riccati, const kg_qp *qp, kg_real plan[KG_HORIZON], kg_real gradient[KG_HORIZON])
{
    kg_real curvature[INPUT][INPUT] = {{0}}, slope[INPUT] = {0};
    for (int k = KG_HORIZON - 1; k >= 0; k--) {
        kg_stage_backward_free(
            &qp->stage[k], kg_stage_weights(k), curvature, slope, riccati->feedback[k]);
    }

#if KG_HAS_STIFF_COST
    const lead first = best_lead(riccati, qp);
    const kg_real first_offset = first.offset;
#else
    const kg_real first_offset = 0;
#endif
    const kg_real lowest = qp->lowest, highest = qp->highest, max_change = qp->max_change;
    kg_real z[INPUT + 1], last = qp->previous_command;
    int held = 0;
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_stage *stage = &qp->stage[k];
        kg_real change[KG_ROWS];
        z[INPUT] = feed_back(riccati->feedback[k], z);
        kg_real command = stage->command + z[INPUT];
        const kg_real offset = k == 0 ? first_offset : 0;
        if (offset != 0 ||
            !(kg_abs(command - last) <= max_change && command >= lowest && command <= highest)) {
            const kg_real wanted = command;
#if KG_HAS_STIFF_COST
            command += offset;
#endif
            command = kg_qp_nearest(qp, last, command);
            z[INPUT] = command - stage->command;
            riccati->feedback[k][DEPARTURE] = command - wanted;
            held = held == k && kg_is_finite(wanted) ? k + 1 : -1;
        }
        kg_stage_forward(stage, z, change);
        if (!is_within_bounds(stage, change)) {
            held = -1;
        }
        plan[k] = last = command;
    }
    examine_held(riccati, qp, plan, held, gradient);
#if KG_HAS_STIFF_COST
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
bool kg_newton_step(
    kg_riccati *riccati, const kg_qp *qp, const kg_real plan[KG_HORIZON], kg_search *search)
{
    kg_real curvature[INPUT + 1][INPUT + 1] = {{0}}; /* of the cost to go; upper triangle */
    kg_real slope[INPUT + 1] = {0};
    bool pinned = false, limited = false;

    for (int k = KG_HORIZON - 1; k >= 0; k--) {
        kg_real force[KG_ROWS], stiffness[KG_ROWS];
        weigh_rows(&search->rows, k, force, stiffness);
        kg_stage_backward_slope(&qp->stage[k], force, slope);
        kg_stage_backward_curvature(&qp->stage[k], stiffness, curvature);

        kg_note_limits(riccati, qp, plan, k);
        pinned = pinned || riccati->value_side[k] != 0;
        limited = limited || pinned || riccati->rate_side[k] != 0;
        if (riccati->rate_side[k] != 0) {
            continue;
        }
        /*
         * The first command of a run is free: u = feedback . (x, 1) eliminates u from the cost to
         * go.
         */
        kg_real *feedback = riccati->feedback[k];
        const kg_real scale = pinned ? 0 : -1 / curvature[INPUT][INPUT];
        feedback[INPUT] = scale * slope[INPUT];
        for (int i = 0; i < INPUT; i++) {
            const kg_real coupling = curvature[i][INPUT];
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

    kg_real z[INPUT + 1] = {0};
    for (int k = 0; k < KG_HORIZON; k++) {
        if (riccati->rate_side[k] == 0) {
            z[INPUT] = feed_back(riccati->feedback[k], z);
        }
        search->step[k] = z[INPUT];
        kg_stage_forward(&qp->stage[k], z, search->change[k]);
    }
    return limited;
}

/* The gradient of the cost (halved) with respect to the commands. */
void kg_cost_gradient(const kg_rows *rows, const kg_qp *qp, kg_real gradient[KG_HORIZON])
{
    kg_real slope[INPUT + 1] = {0};
    for (int k = KG_HORIZON - 1; k >= 0; k--) {
        kg_real force[KG_ROWS], stiffness[KG_ROWS];
        weigh_rows(rows, k, force, stiffness);
        kg_stage_backward_slope(&qp->stage[k], force, slope);
        gradient[k] = slope[INPUT];
        slope[INPUT] = 0;
    }
}

/* Sets search->change to the effect of search->step on the rows. */
void kg_propagate_step(kg_search *search, const kg_qp *qp)
{
    kg_real z[INPUT + 1] = {0};
    for (int k = 0; k < KG_HORIZON; k++) {
        z[INPUT] = search->step[k];
        kg_stage_forward(&qp->stage[k], z, search->change[k]);
    }
}
