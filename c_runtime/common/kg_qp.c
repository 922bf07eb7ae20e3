#include "kg_qp.h"

void kg_qp_limit(const kg_qp *qp, kg_real plan[KG_HORIZON])
{
    kg_real command = qp->previous_command;
    for (int k = 0; k < KG_HORIZON; k++) {
        command = kg_qp_nearest(qp, command, plan[k]);
        plan[k] = command;
    }
}

void kg_qp_nominal_plan(const kg_qp *qp, kg_real plan[KG_HORIZON])
{
    for (int k = 0; k < KG_HORIZON; k++) {
        plan[k] = qp->stage[k].command;
    }
    kg_qp_limit(qp, plan);
}

bool kg_qp_evaluate(const kg_qp *qp, const kg_real plan[KG_HORIZON], kg_rows *rows)
{
    kg_real deviation[KG_QP_STATES + 1];
    kg_real total = 0;
    memcpy(deviation, qp->start, sizeof qp->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_stage *stage = &qp->stage[k];
        kg_real change[KG_ROWS];
        kg_real sum = 0;
        deviation[KG_QP_STATES] = plan[k] - stage->command;
        kg_stage_forward(stage, deviation, change);
        for (int row = 0; row < KG_ROWS; row++) {
            kg_real origin = 0;
            if (row >= KG_COSTS) {
                const kg_real lower = kg_row_lower[row], upper = kg_row_upper[row];
                origin = stage->value[row] + change[row] > (lower + upper) / 2 ? upper : lower;
                rows->origin[k][row] = origin;
            }
            rows->at[k][row] = (stage->value[row] - origin) + change[row];
            sum += rows->at[k][row];
        }
        total += kg_abs(sum);
    }
    return kg_is_finite(total);
}

kg_status kg_qp_softening(const kg_rows *rows)
{
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int row = KG_COSTS; row < KG_ROWS; row++) {
            if (kg_abs(kg_row_excess(rows, k, row, 0)) > KG_SOFTENED_ABOVE) {
                return KG_SOFTENED;
            }
        }
    }
    return KG_OK;
}
