/*
 * The part of pumping_probe.c that needs no reference. It measures by how much the controller breaks a
 * promise, so the right answer is zero. It calls none of the solver's or the planner's code.
 */

typedef struct {
    pumping_real limits, optimality, path, window;
} breaches;

/* Uniform in -1 to 1, and the same on every target. */
static pumping_real scatter(workbench *bench)
{
    bench->seed = bench->seed * 1664525u + 1013904223u;
    return (pumping_real)(bench->seed >> 16) / 32768 - 1;
}

static void note_outside(pumping_real *worst, pumping_real value, pumping_real lower, pumping_real upper)
{
    note(worst, lower - value);
    note(worst, value - upper);
}

/* Our own sine and cosine beside the C library's, and a linear system with a known solution. */
static void probe_arithmetic(workbench *bench)
{
    const pumping_real angle = take_number(bench);
    const pumping_real sine = PUMPING_MATH(sin)(angle), cosine = PUMPING_MATH(cos)(angle);
    give_number(bench, pumping_circle_at(angle).sin - sine);
    give_number(bench, pumping_circle_at(angle).cos - cosine);
    give_number(bench, pumping_sin(angle) - sine);
    give_number(bench, pumping_cos(angle) - cosine);
    pumping_real system[3 * 4], solution[3];
    take(bench, system, sizeof system);
    pumping_solve_linear(3, system, solution);
    give(bench, solution, sizeof solution);
}

/* The audit sees one input as the first of several. */
typedef pumping_qp hard_limits;

static const hard_limits *limits_of(const pumping_qp *qp, int input)
{
    return &qp[input];
}

static pumping_real (*plan_of(pumping_guidance *guidance)) [PUMPING_HORIZON] { return &guidance->plan; }

static pumping_real command_of(const pumping_stage *stage, int input)
{
    return (&stage->command)[input];
}

typedef pumping_stage matrices;

static const matrices *matrices_of(const pumping_stage *stage, matrices *room)
{
    (void)room;
    return stage;
}

static pumping_real effect_of(const matrices *stage, int state, int input)
{
    return stage->b[state + input];
}

static bool is_held(const hard_limits *limits, int k)
{
    (void)limits, (void)k;
    return false;
}

enum { STAGE_VARIABLES = PUMPING_QP_STATES + PUMPING_INPUTS };

/* Moves a deviation through one stage. Its last entries are the commands'. */
static void carry(const matrices *stage, pumping_real z[STAGE_VARIABLES], pumping_real rows[PUMPING_ROWS])
{
    pumping_real next[PUMPING_QP_STATES] = {0};
    for (int i = 0; i < PUMPING_QP_STATES; i++) {
        for (int input = 0; input < PUMPING_INPUTS; input++) {
            next[i] += effect_of(stage, i, input) * z[PUMPING_QP_STATES + input];
        }
        for (int j = 0; j < PUMPING_QP_STATES; j++) {
            next[i] += stage->a[i][j] * z[j];
        }
    }
    memcpy(z, next, sizeof next);
    for (int row = 0; row < PUMPING_ROWS; row++) {
        rows[row] = 0;
        for (int j = 0; j < STAGE_VARIABLES; j++) {
            rows[row] += stage->gradient[row][j] * z[j];
        }
    }
}

static pumping_real row_weight(int k, int row)
{
    return k + 1 < PUMPING_HORIZON ? pumping_row_weight[row] : pumping_row_terminal_weight[row];
}

static pumping_real excess_of(int row, pumping_real value)
{
    const pumping_real lower = row < PUMPING_COSTS ? 0 : pumping_row_lower[row];
    const pumping_real upper = row < PUMPING_COSTS ? 0 : pumping_row_upper[row];
    return value > upper ? value - upper : value < lower ? value - lower : 0;
}

static void find_rows(const pumping_qp *qp, pumping_real plan[][PUMPING_HORIZON], pumping_real rows[][PUMPING_ROWS])
{
    pumping_real z[STAGE_VARIABLES];
    matrices room = {0};
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        for (int input = 0; input < PUMPING_INPUTS; input++) {
            z[PUMPING_QP_STATES + input] = plan[input][k] - command_of(&qp->stage[k], input);
        }
        carry(matrices_of(&qp->stage[k], &room), z, rows[k]);
        for (int row = 0; row < PUMPING_ROWS; row++) {
            rows[k][row] += qp->stage[k].value[row];
        }
    }
}

/* Half the cost's gradient, and the weight of each row that is active or nearly so. */
static void find_slopes(workbench *bench, pumping_real reach)
{
    pumping_guidance *guidance = &bench->controller.guidance;
    pumping_real z[STAGE_VARIABLES], later[PUMPING_QP_STATES] = {0};
    matrices room = {0};
    find_rows(&guidance->qp, plan_of(guidance), bench->rows);
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        for (int row = 0; row < PUMPING_ROWS; row++) {
            const pumping_real value = bench->rows[k][row];
            const bool counts = row < PUMPING_COSTS || value > pumping_row_upper[row] - reach ||
                value < pumping_row_lower[row] + reach;
            bench->pull[k][row] = row_weight(k, row) * excess_of(row, value);
            bench->stiffness[k][row] = counts ? row_weight(k, row) : 0;
        }
    }
    for (int k = PUMPING_HORIZON - 1; k >= 0; k--) {
        const matrices *stage = matrices_of(&guidance->qp.stage[k], &room);
        for (int j = 0; j < STAGE_VARIABLES; j++) {
            z[j] = j < PUMPING_QP_STATES ? later[j] : 0;
            for (int row = 0; row < PUMPING_ROWS; row++) {
                z[j] += stage->gradient[row][j] * bench->pull[k][row];
            }
        }
        for (int input = 0; input < PUMPING_INPUTS; input++) {
            bench->slope[input][k] = z[PUMPING_QP_STATES + input];
            for (int j = 0; j < PUMPING_QP_STATES; j++) {
                bench->slope[input][k] += effect_of(stage, j, input) * z[j];
            }
        }
        for (int j = 0; j < PUMPING_QP_STATES; j++) {
            later[j] = 0;
            for (int i = 0; i < PUMPING_QP_STATES; i++) {
                later[j] += stage->a[i][j] * z[i];
            }
        }
    }
}

/* Half the cost's curvature, where an input's commands from `first` to `last` move together. */
static pumping_real curvature(const workbench *bench, int input, int first, int last)
{
    pumping_real z[STAGE_VARIABLES] = {0}, rows[PUMPING_ROWS], sum = 0;
    matrices room = {0};
    for (int k = first; k < PUMPING_HORIZON; k++) {
        z[PUMPING_QP_STATES + input] = (pumping_real)(k <= last);
        carry(matrices_of(&bench->controller.guidance.qp.stage[k], &room), z, rows);
        for (int row = 0; row < PUMPING_ROWS; row++) {
            sum += bench->stiffness[k][row] * rows[row] * rows[row];
        }
    }
    return sum;
}

/*
 * Under limits on each command and on each change, every feasible direction is a sum of moves of
 * whole stretches of one input. So the KKT conditions hold exactly if no such move lowers the cost.
 * Returns how far the steepest stretch should move this way. A limit within `reach` counts as met.
 */
static pumping_real best_move(
    workbench *bench, int input, pumping_real way, pumping_real reach, bool is_projection)
{
    const hard_limits *limits = limits_of(&bench->controller.guidance.qp, input);
    const pumping_real *plan = plan_of(&bench->controller.guidance)[input];
    const pumping_real change = limits->max_change - reach;
    pumping_real fall = -PUMPING_UNBOUNDED, steepest = 0;
    int start = 0, first = 0, last = 0;
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        if (fall < 0 &&
            way * (plan[k] - (k > 0 ? plan[k - 1] : limits->previous_command)) < change) {
            fall = 0;
            start = k;
        }
        const pumping_real room = way > 0 ? limits->highest - plan[k] : plan[k] - limits->lowest;
        fall = room > reach && !is_held(limits, k) ? fall - way * bench->slope[input][k]
                                                   : -PUMPING_UNBOUNDED;
        if (fall > steepest && (k + 1 == PUMPING_HORIZON || way * (plan[k] - plan[k + 1]) < change)) {
            steepest = fall;
            first = start;
            last = k;
        }
    }
    const pumping_real bend =
        is_projection ? (pumping_real)(last - first + 1) : curvature(bench, input, first, last);
    return steepest > 0 ? steepest / bend : 0;
}

/* By how much the plan breaks its hard limits. If it keeps them, minus the smallest margin. */
static pumping_real beyond_limits(const pumping_qp *qp, pumping_real plan[][PUMPING_HORIZON])
{
    pumping_real worst = -PUMPING_UNBOUNDED;
    for (int input = 0; input < PUMPING_INPUTS; input++) {
        const hard_limits *limits = limits_of(qp, input);
        for (int k = 0; k < PUMPING_HORIZON; k++) {
            const pumping_real command = plan[input][k];
            const pumping_real last = k > 0 ? plan[input][k - 1] : limits->previous_command;
            note_outside(&worst, command, limits->lowest, limits->highest);
            note_outside(&worst, command - last, -limits->max_change, limits->max_change);
            if (is_held(limits, k)) {
                note_outside(&worst, command - command_of(&qp->stage[k], input), 0, 0);
            }
        }
    }
    return worst;
}

static void audit_plan(workbench *bench, pumping_status status, pumping_real reach, breaches *worst)
{
    pumping_guidance *guidance = &bench->controller.guidance;
    note(&worst->limits, beyond_limits(&guidance->qp, plan_of(guidance)));
    if (!(status &
            (PUMPING_SOLVER_CAPPED | PUMPING_SOLVER_FAILED |
                PUMPING_WORK_DEFERRED))) { /* These statuses do not claim optimality. */
        find_slopes(bench, reach);
        for (int input = 0; input < PUMPING_INPUTS; input++) {
            note(&worst->optimality, best_move(bench, input, -1, reach, false));
            note(&worst->optimality, best_move(bench, input, 1, reach, false));
        }
    }
}

/* The closure error of the current path, and enough of the path to compare with the reference. */
static void probe_closure(workbench *bench)
{
    pumping_path_point first[4];
    pumping_real gap = 0;
    audit_path(&bench->controller, &gap);
    give_number(bench, gap);
    give_number(bench, (pumping_real)pumping_get_path(&bench->controller, first, 4));
    give(bench, &first[3], sizeof first[3]);
}

static void audit_output(const pumping_output *now, const pumping_output *before, breaches *worst)
{
    const pumping_real travel = PUMPING_STEERING_RATE_LIMIT * PUMPING_SAMPLE_TIME;
    const pumping_real turn = now->rate_limit * PUMPING_SAMPLE_TIME;
    note_outside(&worst->limits, now->steering, -PUMPING_STEERING_LIMIT, PUMPING_STEERING_LIMIT);
    note_outside(&worst->limits, now->heading_command, PUMPING_HEADING_MIN, PUMPING_HEADING_MAX);
    if (before != NULL) {
        const pumping_real turned = now->heading_command - before->heading_command;
        note_outside(&worst->limits, now->steering - before->steering, -travel, travel);
        note_outside(&worst->limits, turned, -turn, turn);
    }
}

/* The controller steers a kite that obeys the spec's equations, with these differences. */
typedef struct {
    pumping_real reach, steps, adapts, has_heading;
    pumping_real window[2][2]; /* lower and upper, of theta and of phi */
    pumping_parameters truth;
    pumping_real noise; /* rad at most, on the line angles */
    pumping_real reel; /* m/s */
    pumping_real climb, turn; /* rad by which it starts off the path */
    pumping_real drift; /* rad/s by which the elevation comes to read too high */
    pumping_real is_hurried; /* whether it runs on the smallest work budget that the spec allows */
    pumping_real is_timed;
} trial;

static void probe_closed_loop(workbench *bench)
{
    pumping_controller *controller = &bench->controller;
    trial given;
    pumping_path_point kite;
    pumping_output output, before = {0};
    breaches worst = {0, 0, 0, 0};
    take(bench, &given, sizeof given);
    pumping_conditions truth = pumping_nominal_conditions(given.truth);
    pumping_reset(controller, NULL, given.adapts > 0);
    controller->budget = given.is_hurried > 0 ? PUMPING_LEAST_BUDGET : PUMPING_BUDGET;
    pumping_get_path(controller, &kite, 1);
    kite.state[0] += given.climb;
    kite.heading += given.turn;
    memset(bench->sent, 0, sizeof bench->sent);
    for (int step = 0; step < (int)given.steps; step++) {
        const pumping_real time = (pumping_real)step * PUMPING_SAMPLE_TIME;
        pumping_input input = {.line_length = truth.line_length, .has_heading = given.has_heading > 0};
        input.theta = kite.state[0] + given.noise * scatter(bench) + given.drift * time;
        input.phi = kite.state[1] + given.noise * scatter(bench);
        input.heading = PUMPING_MATH(remainder)(kite.heading, PUMPING_TWO_PI);
        if (given.is_timed > 0) {
            pumping_step(controller, &input, &output);
        } else {
            (pumping_step)(controller, &input, &output);
        }
        audit_output(&output, step > 0 ? &before : NULL, &worst);
        if (output.iterations > 0) {
            audit_plan(bench, output.status, given.reach, &worst);
        }
        if (output.path_changed) {
            audit_path(controller, &worst.path);
        }
        for (int i = 0; i < 2; i++) {
            note_outside(&worst.window, kite.state[i], given.window[i][0], given.window[i][1]);
        }
        before = output;
        move_kite(bench, &truth, output.steering, &kite);
        truth.line_length += given.reel * PUMPING_SAMPLE_TIME;
    }
    controller->budget = PUMPING_BUDGET;
    give(bench, &worst, sizeof worst);
}
