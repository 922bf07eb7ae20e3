/*
 * The part of autopilot_probe.c that needs no reference. It measures by how much the controller breaks a
 * promise, so the right answer is zero. It calls none of the solver's or the planner's code.
 */

typedef struct {
    autopilot_real limits, optimality, path, window;
} breaches;

/* Uniform in -1 to 1, and the same on every target. */
static autopilot_real scatter(workbench *bench)
{
    bench->seed = bench->seed * 1664525u + 1013904223u;
    return (autopilot_real)(bench->seed >> 16) / 32768 - 1;
}

static void note_outside(autopilot_real *worst, autopilot_real value, autopilot_real lower, autopilot_real upper)
{
    note(worst, lower - value);
    note(worst, value - upper);
}

/* Our own sine and cosine beside the C library's, and a linear system with a known solution. */
static void probe_arithmetic(workbench *bench)
{
    const autopilot_real angle = take_number(bench);
    const autopilot_real sine = AUTOPILOT_MATH(sin)(angle), cosine = AUTOPILOT_MATH(cos)(angle);
    give_number(bench, autopilot_circle_at(angle).sin - sine);
    give_number(bench, autopilot_circle_at(angle).cos - cosine);
    give_number(bench, autopilot_sin(angle) - sine);
    give_number(bench, autopilot_cos(angle) - cosine);
    autopilot_real system[3 * 4], solution[3];
    take(bench, system, sizeof system);
    autopilot_solve_linear(3, system, solution);
    give(bench, solution, sizeof solution);
}

/* The audit sees one input as the first of several. */
typedef autopilot_qp hard_limits;

static const hard_limits *limits_of(const autopilot_qp *qp, int input)
{
    return &qp[input];
}

static autopilot_real (*plan_of(autopilot_guidance *guidance)) [AUTOPILOT_HORIZON] { return &guidance->plan; }

static autopilot_real command_of(const autopilot_stage *stage, int input)
{
    return (&stage->command)[input];
}

typedef autopilot_stage matrices;

static const matrices *matrices_of(const autopilot_stage *stage, matrices *room)
{
    (void)room;
    return stage;
}

static autopilot_real effect_of(const matrices *stage, int state, int input)
{
    return stage->b[state + input];
}

static bool is_held(const hard_limits *limits, int k)
{
    (void)limits, (void)k;
    return false;
}

enum { STAGE_VARIABLES = AUTOPILOT_QP_STATES + AUTOPILOT_INPUTS };

/* Moves a deviation through one stage. Its last entries are the commands'. */
static void carry(const matrices *stage, autopilot_real z[STAGE_VARIABLES], autopilot_real rows[AUTOPILOT_ROWS])
{
    autopilot_real next[AUTOPILOT_QP_STATES] = {0};
    for (int i = 0; i < AUTOPILOT_QP_STATES; i++) {
        for (int input = 0; input < AUTOPILOT_INPUTS; input++) {
            next[i] += effect_of(stage, i, input) * z[AUTOPILOT_QP_STATES + input];
        }
        for (int j = 0; j < AUTOPILOT_QP_STATES; j++) {
            next[i] += stage->a[i][j] * z[j];
        }
    }
    memcpy(z, next, sizeof next);
    for (int row = 0; row < AUTOPILOT_ROWS; row++) {
        rows[row] = 0;
        for (int j = 0; j < STAGE_VARIABLES; j++) {
            rows[row] += stage->gradient[row][j] * z[j];
        }
    }
}

static autopilot_real row_weight(int k, int row)
{
    return k + 1 < AUTOPILOT_HORIZON ? autopilot_row_weight[row] : autopilot_row_terminal_weight[row];
}

static autopilot_real excess_of(int row, autopilot_real value)
{
    const autopilot_real lower = row < AUTOPILOT_COSTS ? 0 : autopilot_row_lower[row];
    const autopilot_real upper = row < AUTOPILOT_COSTS ? 0 : autopilot_row_upper[row];
    return value > upper ? value - upper : value < lower ? value - lower : 0;
}

static void find_rows(const autopilot_qp *qp, autopilot_real plan[][AUTOPILOT_HORIZON], autopilot_real rows[][AUTOPILOT_ROWS])
{
    autopilot_real z[STAGE_VARIABLES];
    matrices room = {0};
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        for (int input = 0; input < AUTOPILOT_INPUTS; input++) {
            z[AUTOPILOT_QP_STATES + input] = plan[input][k] - command_of(&qp->stage[k], input);
        }
        carry(matrices_of(&qp->stage[k], &room), z, rows[k]);
        for (int row = 0; row < AUTOPILOT_ROWS; row++) {
            rows[k][row] += qp->stage[k].value[row];
        }
    }
}

/* Half the cost's gradient, and the weight of each row that is active or nearly so. */
static void find_slopes(workbench *bench, autopilot_real reach)
{
    autopilot_guidance *guidance = &bench->controller.guidance;
    autopilot_real z[STAGE_VARIABLES], later[AUTOPILOT_QP_STATES] = {0};
    matrices room = {0};
    find_rows(&guidance->qp, plan_of(guidance), bench->rows);
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        for (int row = 0; row < AUTOPILOT_ROWS; row++) {
            const autopilot_real value = bench->rows[k][row];
            const bool counts = row < AUTOPILOT_COSTS || value > autopilot_row_upper[row] - reach ||
                value < autopilot_row_lower[row] + reach;
            bench->pull[k][row] = row_weight(k, row) * excess_of(row, value);
            bench->stiffness[k][row] = counts ? row_weight(k, row) : 0;
        }
    }
    for (int k = AUTOPILOT_HORIZON - 1; k >= 0; k--) {
        const matrices *stage = matrices_of(&guidance->qp.stage[k], &room);
        for (int j = 0; j < STAGE_VARIABLES; j++) {
            z[j] = j < AUTOPILOT_QP_STATES ? later[j] : 0;
            for (int row = 0; row < AUTOPILOT_ROWS; row++) {
                z[j] += stage->gradient[row][j] * bench->pull[k][row];
            }
        }
        for (int input = 0; input < AUTOPILOT_INPUTS; input++) {
            bench->slope[input][k] = z[AUTOPILOT_QP_STATES + input];
            for (int j = 0; j < AUTOPILOT_QP_STATES; j++) {
                bench->slope[input][k] += effect_of(stage, j, input) * z[j];
            }
        }
        for (int j = 0; j < AUTOPILOT_QP_STATES; j++) {
            later[j] = 0;
            for (int i = 0; i < AUTOPILOT_QP_STATES; i++) {
                later[j] += stage->a[i][j] * z[i];
            }
        }
    }
}

/* Half the cost's curvature, where an input's commands from `first` to `last` move together. */
static autopilot_real curvature(const workbench *bench, int input, int first, int last)
{
    autopilot_real z[STAGE_VARIABLES] = {0}, rows[AUTOPILOT_ROWS], sum = 0;
    matrices room = {0};
    for (int k = first; k < AUTOPILOT_HORIZON; k++) {
        z[AUTOPILOT_QP_STATES + input] = (autopilot_real)(k <= last);
        carry(matrices_of(&bench->controller.guidance.qp.stage[k], &room), z, rows);
        for (int row = 0; row < AUTOPILOT_ROWS; row++) {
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
static autopilot_real best_move(
    workbench *bench, int input, autopilot_real way, autopilot_real reach, bool is_projection)
{
    const hard_limits *limits = limits_of(&bench->controller.guidance.qp, input);
    const autopilot_real *plan = plan_of(&bench->controller.guidance)[input];
    const autopilot_real change = limits->max_change - reach;
    autopilot_real fall = -AUTOPILOT_UNBOUNDED, steepest = 0;
    int start = 0, first = 0, last = 0;
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        if (fall < 0 &&
            way * (plan[k] - (k > 0 ? plan[k - 1] : limits->previous_command)) < change) {
            fall = 0;
            start = k;
        }
        const autopilot_real room = way > 0 ? limits->highest - plan[k] : plan[k] - limits->lowest;
        fall = room > reach && !is_held(limits, k) ? fall - way * bench->slope[input][k]
                                                   : -AUTOPILOT_UNBOUNDED;
        if (fall > steepest && (k + 1 == AUTOPILOT_HORIZON || way * (plan[k] - plan[k + 1]) < change)) {
            steepest = fall;
            first = start;
            last = k;
        }
    }
    const autopilot_real bend =
        is_projection ? (autopilot_real)(last - first + 1) : curvature(bench, input, first, last);
    return steepest > 0 ? steepest / bend : 0;
}

/* By how much the plan breaks its hard limits. If it keeps them, minus the smallest margin. */
static autopilot_real beyond_limits(const autopilot_qp *qp, autopilot_real plan[][AUTOPILOT_HORIZON])
{
    autopilot_real worst = -AUTOPILOT_UNBOUNDED;
    for (int input = 0; input < AUTOPILOT_INPUTS; input++) {
        const hard_limits *limits = limits_of(qp, input);
        for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
            const autopilot_real command = plan[input][k];
            const autopilot_real last = k > 0 ? plan[input][k - 1] : limits->previous_command;
            note_outside(&worst, command, limits->lowest, limits->highest);
            note_outside(&worst, command - last, -limits->max_change, limits->max_change);
            if (is_held(limits, k)) {
                note_outside(&worst, command - command_of(&qp->stage[k], input), 0, 0);
            }
        }
    }
    return worst;
}

static void audit_plan(workbench *bench, autopilot_status status, autopilot_real reach, breaches *worst)
{
    autopilot_guidance *guidance = &bench->controller.guidance;
    note(&worst->limits, beyond_limits(&guidance->qp, plan_of(guidance)));
    if (!(status &
            (AUTOPILOT_SOLVER_CAPPED | AUTOPILOT_SOLVER_FAILED |
                AUTOPILOT_WORK_DEFERRED))) { /* These statuses do not claim optimality. */
        find_slopes(bench, reach);
        for (int input = 0; input < AUTOPILOT_INPUTS; input++) {
            note(&worst->optimality, best_move(bench, input, -1, reach, false));
            note(&worst->optimality, best_move(bench, input, 1, reach, false));
        }
    }
}

/* The closure error of the current path, and enough of the path to compare with the reference. */
static void probe_closure(workbench *bench)
{
    autopilot_path_point first[4];
    autopilot_real gap = 0;
    audit_path(&bench->controller, &gap);
    give_number(bench, gap);
    give_number(bench, (autopilot_real)autopilot_get_path(&bench->controller, first, 4));
    give(bench, &first[3], sizeof first[3]);
}

static void audit_output(const autopilot_output *now, const autopilot_output *before, breaches *worst)
{
    const autopilot_real travel = AUTOPILOT_STEERING_RATE_LIMIT * AUTOPILOT_SAMPLE_TIME;
    const autopilot_real turn = now->rate_limit * AUTOPILOT_SAMPLE_TIME;
    note_outside(&worst->limits, now->steering, -AUTOPILOT_STEERING_LIMIT, AUTOPILOT_STEERING_LIMIT);
    note_outside(&worst->limits, now->heading_command, AUTOPILOT_HEADING_MIN, AUTOPILOT_HEADING_MAX);
    if (before != NULL) {
        const autopilot_real turned = now->heading_command - before->heading_command;
        note_outside(&worst->limits, now->steering - before->steering, -travel, travel);
        note_outside(&worst->limits, turned, -turn, turn);
    }
}

/* The controller steers a kite that obeys the spec's equations, with these differences. */
typedef struct {
    autopilot_real reach, steps, adapts, has_heading;
    autopilot_real window[2][2]; /* lower and upper, of theta and of phi */
    autopilot_parameters truth;
    autopilot_real noise; /* rad at most, on the line angles */
    autopilot_real reel; /* m/s */
    autopilot_real climb, turn; /* rad by which it starts off the path */
    autopilot_real drift; /* rad/s by which the elevation comes to read too high */
    autopilot_real is_hurried; /* whether it runs on the smallest work budget that the spec allows */
    autopilot_real is_timed;
} trial;

static void probe_closed_loop(workbench *bench)
{
    autopilot_controller *controller = &bench->controller;
    trial given;
    autopilot_path_point kite;
    autopilot_output output, before = {0};
    breaches worst = {0, 0, 0, 0};
    take(bench, &given, sizeof given);
    autopilot_conditions truth = autopilot_nominal_conditions(given.truth);
    autopilot_reset(controller, NULL, given.adapts > 0);
    controller->budget = given.is_hurried > 0 ? AUTOPILOT_LEAST_BUDGET : AUTOPILOT_BUDGET;
    autopilot_get_path(controller, &kite, 1);
    kite.state[0] += given.climb;
    kite.heading += given.turn;
    memset(bench->sent, 0, sizeof bench->sent);
    for (int step = 0; step < (int)given.steps; step++) {
        const autopilot_real time = (autopilot_real)step * AUTOPILOT_SAMPLE_TIME;
        autopilot_input input = {.line_length = truth.line_length, .has_heading = given.has_heading > 0};
        input.theta = kite.state[0] + given.noise * scatter(bench) + given.drift * time;
        input.phi = kite.state[1] + given.noise * scatter(bench);
        input.heading = AUTOPILOT_MATH(remainder)(kite.heading, AUTOPILOT_TWO_PI);
        if (given.is_timed > 0) {
            autopilot_step(controller, &input, &output);
        } else {
            (autopilot_step)(controller, &input, &output);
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
        truth.line_length += given.reel * AUTOPILOT_SAMPLE_TIME;
    }
    controller->budget = AUTOPILOT_BUDGET;
    give(bench, &worst, sizeof worst);
}
