#include "paper_qp.h"

void paper_qp_limit(const paper_qp *qp, paper_real plan[PAPER_HORIZON])
{
    paper_real command = qp->previous_command;
    for (int k = 0; k < PAPER_HORIZON; k++) {
        command = paper_qp_nearest(qp, command, plan[k]);
        plan[k] = command;
    }
}

void paper_qp_nominal_plan(const paper_qp *qp, paper_real plan[PAPER_HORIZON])
{
    for (int k = 0; k < PAPER_HORIZON; k++) {
        plan[k] = qp->stage[k].command;
    }
    paper_qp_limit(qp, plan);
}

bool paper_qp_evaluate(const paper_qp *qp, const paper_real plan[PAPER_HORIZON], paper_rows *rows)
{
    paper_real deviation[PAPER_QP_STATES + 1];
    paper_real total = 0;
    memcpy(deviation, qp->start, sizeof qp->start);
    for (int k = 0; k < PAPER_HORIZON; k++) {
        const paper_stage *stage = &qp->stage[k];
        paper_real change[PAPER_ROWS];
        paper_real sum = 0;
        deviation[PAPER_QP_STATES] = plan[k] - stage->command;
        paper_stage_forward(stage, deviation, change);
        for (int row = 0; row < PAPER_ROWS; row++) {
            paper_real origin = 0;
            if (row >= PAPER_COSTS) {
                const paper_real lower = paper_row_lower[row], upper = paper_row_upper[row];
                origin = stage->value[row] + change[row] > (lower + upper) / 2 ? upper : lower;
                rows->origin[k][row] = origin;
            }
            rows->at[k][row] = (stage->value[row] - origin) + change[row];
            sum += rows->at[k][row];
        }
        total += paper_abs(sum);
    }
    return paper_is_finite(total);
}

paper_status paper_qp_softening(const paper_rows *rows)
{
    for (int k = 0; k < PAPER_HORIZON; k++) {
        for (int row = PAPER_COSTS; row < PAPER_ROWS; row++) {
            if (paper_abs(paper_row_excess(rows, k, row, 0)) > PAPER_SOFTENED_ABOVE) {
                return PAPER_SOFTENED;
            }
        }
    }
    return PAPER_OK;
}
