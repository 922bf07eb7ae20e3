#include "pumping_qp.h"

void pumping_qp_limit(const pumping_qp *qp, pumping_real plan[PUMPING_HORIZON])
{
    pumping_real command = qp->previous_command;
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        command = pumping_qp_nearest(qp, command, plan[k]);
        plan[k] = command;
    }
}

void pumping_qp_nominal_plan(const pumping_qp *qp, pumping_real plan[PUMPING_HORIZON])
{
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        plan[k] = qp->stage[k].command;
    }
    pumping_qp_limit(qp, plan);
}

bool pumping_qp_evaluate(const pumping_qp *qp, const pumping_real plan[PUMPING_HORIZON], pumping_rows *rows)
{
    pumping_real deviation[PUMPING_QP_STATES + 1];
    pumping_real total = 0;
    memcpy(deviation, qp->start, sizeof qp->start);
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        const pumping_stage *stage = &qp->stage[k];
        pumping_real change[PUMPING_ROWS];
        pumping_real sum = 0;
        deviation[PUMPING_QP_STATES] = plan[k] - stage->command;
        pumping_stage_forward(stage, deviation, change);
        for (int row = 0; row < PUMPING_ROWS; row++) {
            pumping_real origin = 0;
            if (row >= PUMPING_COSTS) {
                const pumping_real lower = pumping_row_lower[row], upper = pumping_row_upper[row];
                origin = stage->value[row] + change[row] > (lower + upper) / 2 ? upper : lower;
                rows->origin[k][row] = origin;
            }
            rows->at[k][row] = (stage->value[row] - origin) + change[row];
            sum += rows->at[k][row];
        }
        total += pumping_abs(sum);
    }
    return pumping_is_finite(total);
}

pumping_status pumping_qp_softening(const pumping_rows *rows)
{
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        for (int row = PUMPING_COSTS; row < PUMPING_ROWS; row++) {
            if (pumping_abs(pumping_row_excess(rows, k, row, 0)) > PUMPING_SOFTENED_ABOVE) {
                return PUMPING_SOFTENED;
            }
        }
    }
    return PUMPING_OK;
}
