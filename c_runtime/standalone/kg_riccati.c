#include "kg_riccati.h"

enum { INPUT = KG_QP_STATES };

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
 * Sets the plan to the optimum of the costs alone. Returns whether it keeps every limit and
 * constraint, and so is the answer, as in most steps of a flight.
 */
bool kg_free_optimum(kg_riccati *riccati, const kg_qp *qp, kg_real plan[KG_HORIZON])
{
    kg_real curvature[INPUT][INPUT] = {{0}}, slope[INPUT] = {0};
    for (int k = KG_HORIZON - 1; k >= 0; k--) {
        kg_stage_backward_free(
            &qp->stage[k], kg_stage_weights(k), curvature, slope, riccati->feedback[k]);
    }

    kg_real z[INPUT + 1], last = qp->previous_command;
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_stage *stage = &qp->stage[k];
        kg_real change[KG_ROWS];
        z[INPUT] = feed_back(riccati->feedback[k], z);
        const kg_real command = stage->command + z[INPUT];
        kg_stage_forward(stage, z, change);
        if (!(kg_abs(command - last) <= qp->max_change && command >= qp->lowest &&
                command <= qp->highest)) {
            return false;
        }
        for (int row = KG_COSTS; row < KG_ROWS; row++) {
            const kg_real value = stage->value[row] + change[row];
            if (!(value >= kg_row_lower[row] && value <= kg_row_upper[row])) {
                return false;
            }
        }
        plan[k] = last = command;
    }
    return true;
}

/* A first guess: follows the feedback of kg_free_optimum as far as the hard limits allow. */
void kg_follow_feedback(const kg_riccati *riccati, const kg_qp *qp, kg_real plan[KG_HORIZON])
{
    kg_real z[INPUT + 1], command = qp->previous_command;
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_stage *stage = &qp->stage[k];
        kg_real unused[KG_ROWS];
        command = kg_qp_nearest(qp, command, stage->command + feed_back(riccati->feedback[k], z));
        plan[k] = command;
        z[INPUT] = command - stage->command;
        kg_stage_forward(stage, z, unused);
    }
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
        /* The head of a run: u = feedback . (x, 1), which takes u out of the cost to go. */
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
