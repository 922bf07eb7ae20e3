/*
 * With several inputs, acados gets the fewest states that will do: the last inputs, and the other
 * states that matter. Node k then holds all of our stage k, with its rows in its state and
 * controls.
 */
#include "kg_nodes.h"

enum { NODE_SIZE = KG_LEAN + KG_INPUTS, LINES = KG_LEAN + KG_ROWS };

/* The next state and then the rows, as offset + the columns times (state, controls). */
typedef struct {
    double column[NODE_SIZE][LINES], offset[LINES];
    double radius[NODE_SIZE]; /* No plan takes the state and the controls beyond this. */
} node_form;

void kg_nodes_weigh(kg_capsule *ocp)
{
    for (int k = 0; k < KG_HORIZON; k++) {
        kg_node_weights(ocp, k, k);
    }
}

/* Whether the limits leave the command of stage k any choice. */
static bool is_free(const kg_limits *limits, int k)
{
    return k >= limits->held && limits->max_change > KG_LEAST_FREEDOM &&
        limits->highest - limits->lowest > KG_LEAST_FREEDOM;
}

/*
 * Makes each input's change the control, and sets the hard limits. An interior point method needs
 * room between its bounds. So a command that has none is given by the offset, and its change is a
 * control with no effect and with wide bounds.
 */
static void set_limits(kg_capsule *ocp, const kg_qp *qp, int k, node_form *form)
{
    double lower[KG_INPUTS], upper[KG_INPUTS], lowest[KG_INPUTS], highest[KG_INPUTS];
    for (int input = 0; input < KG_INPUTS; input++) {
        const kg_limits *limits = &qp->limits[input];
        const double command = qp->stage[k].command[input];
        const double last = k > 0 ? qp->stage[k - 1].command[input] : limits->previous_command;
        const int last_held = k < limits->held ? k : limits->held - 1;
        const double given =
            last_held >= 0 ? qp->stage[last_held].command[input] : limits->previous_command;
        const bool has_choice = is_free(limits, k);
        double *by_command = form->column[KG_LEAN + input];
        for (int line = 0; line < LINES; line++) {
            if (has_choice) {
                form->column[input][line] += by_command[line];
            } else {
                form->offset[line] += by_command[line] * (given - command);
                by_command[line] = 0;
            }
        }
        lower[input] = has_choice ? -limits->max_change - (command - last) : -1;
        upper[input] = has_choice ? limits->max_change - (command - last) : 1;
        lowest[input] = limits->lowest - command - !has_choice;
        highest[input] = limits->highest - command + !has_choice;
        form->radius[KG_LEAN + input] = kg_max(-lower[input], upper[input]);
    }
    kg_node_constraint(ocp, k, "lbu", lower);
    kg_node_constraint(ocp, k, "ubu", upper);
    kg_node_constraint(ocp, k + 1, "lbx", lowest);
    kg_node_constraint(ocp, k + 1, "ubx", highest);
}

/* Copies so many lines from `first` on. acados stores matrices by columns. */
static void take_lines(const node_form *form, int first, int count, double columns[])
{
    for (int j = 0; j < NODE_SIZE; j++) {
        memcpy(&columns[j * count], &form->column[j][first], (size_t)count * sizeof(double));
    }
}

static double reach_of(const node_form *form, int line)
{
    double reach = 0;
    for (int j = 0; j < NODE_SIZE; j++) {
        reach += kg_abs(form->column[j][line]) * form->radius[j];
    }
    return reach;
}

static void set_rows(kg_capsule *ocp, const kg_stage *stage, int k, const node_form *form)
{
    double columns[NODE_SIZE * KG_ROWS], target[KG_COSTS], lower[KG_SOFT_ROWS], upper[KG_SOFT_ROWS];
    for (int row = 0; row < KG_ROWS; row++) {
        const double value = stage->value[row] + form->offset[KG_LEAN + row];
        if (row < KG_COSTS) {
            target[row] = -value;
        } else {
            kg_soft_bounds(row, value, 1 + reach_of(form, KG_LEAN + row), &lower[row - KG_COSTS],
                &upper[row - KG_COSTS]);
        }
    }
    take_lines(form, KG_LEAN, KG_COSTS, columns);
    kg_node_cost(ocp, k, "Vx", columns);
    kg_node_cost(ocp, k, "Vu", &columns[KG_LEAN * KG_COSTS]);
    kg_node_cost(ocp, k, "yref", target);
    take_lines(form, KG_LEAN + KG_COSTS, KG_SOFT_ROWS, columns);
    kg_node_constraint(ocp, k, "C", columns);
    kg_node_constraint(ocp, k, "D", &columns[KG_LEAN * KG_SOFT_ROWS]);
    kg_node_constraint(ocp, k, "lg", lower);
    kg_node_constraint(ocp, k, "ug", upper);
}

static void set_transition(kg_capsule *ocp, int k, const node_form *form)
{
    double parameters[(NODE_SIZE + 1) * KG_LEAN];
    take_lines(form, 0, KG_LEAN, parameters);
    memcpy(&parameters[NODE_SIZE * KG_LEAN], form->offset, KG_LEAN * sizeof(double));
    kg_ocp_acados_update_params(ocp, k, parameters, (NODE_SIZE + 1) * KG_LEAN);
}

void kg_nodes_pose(kg_capsule *ocp, const kg_qp *qp, bool is_first)
{
    (void)is_first; /* The costs pass through the dynamics here, so they always vary. */
    double start[KG_LEAN], radius[KG_LEAN];
    kg_stage_lean_state(qp->start, start);
    kg_node_constraint(ocp, 0, "lbx", start);
    kg_node_constraint(ocp, 0, "ubx", start);
    for (int i = 0; i < KG_LEAN; i++) {
        radius[i] = kg_abs(start[i]);
    }
    for (int k = 0; k < KG_HORIZON; k++) {
        node_form form = {0};
        memcpy(form.radius, radius, sizeof radius);
        kg_stage_lean(&qp->stage[k], form.column);
        set_limits(ocp, qp, k, &form);
        set_rows(ocp, &qp->stage[k], k, &form);
        set_transition(ocp, k, &form);
        for (int i = 0; i < KG_LEAN; i++) {
            radius[i] = kg_abs(form.offset[i]) + reach_of(&form, i);
        }
        for (int input = 0; input < KG_INPUTS; input++) {
            const kg_limits *limits = &qp->limits[input];
            const double command = qp->stage[k].command[input];
            radius[input] =
                kg_min(radius[input], kg_max(command - limits->lowest, limits->highest - command));
        }
    }
}

void kg_nodes_read(kg_capsule *ocp, const kg_qp *qp, kg_real plan[KG_INPUTS][KG_HORIZON])
{
    for (int k = 0; k < KG_HORIZON; k++) {
        double state[KG_LEAN];
        ocp_nlp_out_get(ocp->nlp_config, ocp->nlp_dims, ocp->nlp_out, k + 1, "x", state);
        for (int input = 0; input < KG_INPUTS; input++) {
            plan[input][k] = qp->stage[k].command[input] + state[input];
        }
    }
}
