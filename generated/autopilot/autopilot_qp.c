#include "autopilot_qp.h"

void autopilot_qp_limit(const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON])
{
    autopilot_real command = qp->previous_command;
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        command = autopilot_qp_nearest(qp, command, plan[k]);
        plan[k] = command;
    }
}

void autopilot_qp_nominal_plan(const autopilot_qp *qp, autopilot_real plan[AUTOPILOT_HORIZON])
{
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        plan[k] = qp->stage[k].command;
    }
    autopilot_qp_limit(qp, plan);
}

bool autopilot_qp_evaluate(const autopilot_qp *qp, const autopilot_real plan[AUTOPILOT_HORIZON], autopilot_rows *rows)
{
    autopilot_real deviation[AUTOPILOT_QP_STATES + 1];
    autopilot_real total = 0;
    memcpy(deviation, qp->start, sizeof qp->start);
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        const autopilot_stage *stage = &qp->stage[k];
        autopilot_real change[AUTOPILOT_ROWS];
        autopilot_real sum = 0;
        deviation[AUTOPILOT_QP_STATES] = plan[k] - stage->command;
        autopilot_stage_forward(stage, deviation, change);
        for (int row = 0; row < AUTOPILOT_ROWS; row++) {
            autopilot_real origin = 0;
            if (row >= AUTOPILOT_COSTS) {
                const autopilot_real lower = autopilot_row_lower[row], upper = autopilot_row_upper[row];
                origin = stage->value[row] + change[row] > (lower + upper) / 2 ? upper : lower;
                rows->origin[k][row] = origin;
            }
            rows->at[k][row] = (stage->value[row] - origin) + change[row];
            sum += rows->at[k][row];
        }
        total += autopilot_abs(sum);
    }
    return autopilot_is_finite(total);
}

autopilot_status autopilot_qp_softening(const autopilot_rows *rows)
{
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        for (int row = AUTOPILOT_COSTS; row < AUTOPILOT_ROWS; row++) {
            if (autopilot_abs(autopilot_row_excess(rows, k, row, 0)) > AUTOPILOT_SOFTENED_ABOVE) {
                return AUTOPILOT_SOFTENED;
            }
        }
    }
    return AUTOPILOT_OK;
}
