#include "kg_qp.h"

#if KG_HAS_INPUTS
void kg_limits_apply(const kg_limits *limits, kg_real commands[KG_HORIZON])
{
    kg_real command = limits->previous_command;
    for (int k = 0; k < KG_HORIZON; k++) {
        command = kg_limits_nearest(limits, command, commands[k]);
        commands[k] = command;
    }
}

void kg_qp_limit(const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON])
{
    for (int input = 0; input < KG_INPUTS; input++) {
        const kg_limits *limits = &qp->limits[input];
        for (int k = 0; k < limits->held && k < KG_HORIZON; k++) {
            plan[input][k] = qp->stage[k].command[input];
        }
        kg_limits_apply(limits, plan[input]);
    }
}

void kg_qp_nominal_plan(const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON])
{
    for (int input = 0; input < KG_INPUTS; input++) {
        for (int k = 0; k < KG_HORIZON; k++) {
            plan[input][k] = qp->stage[k].command[input];
        }
        kg_limits_apply(&qp->limits[input], plan[input]);
    }
}
#else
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
#endif

#if KG_HAS_INPUTS
bool kg_qp_evaluate(const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON], kg_rows *rows)
#else
bool kg_qp_evaluate(const kg_qp *qp, const kg_real plan[KG_HORIZON], kg_rows *rows)
#endif
{
#if KG_HAS_INPUTS
    kg_real deviation[KG_QP_STATES + KG_INPUTS];
#else
    kg_real deviation[KG_QP_STATES + 1];
#endif
    kg_real total = 0;
    memcpy(deviation, qp->start, sizeof qp->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_stage *stage = &qp->stage[k];
        kg_real change[KG_ROWS];
        kg_real sum = 0;
#if KG_HAS_INPUTS
        for (int input = 0; input < KG_INPUTS; input++) {
            deviation[KG_QP_STATES + input] = plan[input][k] - stage->command[input];
        }
#else
        deviation[KG_QP_STATES] = plan[k] - stage->command;
#endif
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
