/*
 * The part of paper_probe.c that needs no reference. It measures by how much the controller breaks a
 * promise, so the right answer is zero. It calls none of the solver's or the planner's code.
 */

typedef struct {
    paper_real limits, optimality, path, window;
} breaches;

/* Uniform in -1 to 1, and the same on every target. */
static paper_real scatter(workbench *bench)
{
    bench->seed = bench->seed * 1664525u + 1013904223u;
    return (paper_real)(bench->seed >> 16) / 32768 - 1;
}

static void note_outside(paper_real *worst, paper_real value, paper_real lower, paper_real upper)
{
    note(worst, lower - value);
    note(worst, value - upper);
}

/* Our own sine and cosine beside the C library's, and a linear system with a known solution. */
static void probe_arithmetic(workbench *bench)
{
    const paper_real angle = take_number(bench);
    const paper_real sine = PAPER_MATH(sin)(angle), cosine = PAPER_MATH(cos)(angle);
    give_number(bench, paper_circle_at(angle).sin - sine);
    give_number(bench, paper_circle_at(angle).cos - cosine);
    give_number(bench, paper_sin(angle) - sine);
    give_number(bench, paper_cos(angle) - cosine);
    paper_real system[3 * 4], solution[3];
    take(bench, system, sizeof system);
    paper_solve_linear(3, system, solution);
    give(bench, solution, sizeof solution);
}

/* The audit sees one input as the first of several. */
typedef paper_qp hard_limits;

static const hard_limits *limits_of(const paper_qp *qp, int input)
{
    return &qp[input];
}

static paper_real (*plan_of(paper_guidance *guidance)) [PAPER_HORIZON] { return &guidance->plan; }

static paper_real command_of(const paper_stage *stage, int input)
{
    return (&stage->command)[input];
}

typedef paper_stage matrices;

static const matrices *matrices_of(const paper_stage *stage, matrices *room)
{
    (void)room;
    return stage;
}

static paper_real effect_of(const matrices *stage, int state, int input)
{
    return stage->b[state + input];
}

static bool is_held(const hard_limits *limits, int k)
{
    (void)limits, (void)k;
    return false;
}

enum { STAGE_VARIABLES = PAPER_QP_STATES + PAPER_INPUTS };

/* Moves a deviation through one stage. Its last entries are the commands'. */
static void carry(const matrices *stage, paper_real z[STAGE_VARIABLES], paper_real rows[PAPER_ROWS])
{
    paper_real next[PAPER_QP_STATES] = {0};
    for (int i = 0; i < PAPER_QP_STATES; i++) {
        for (int input = 0; input < PAPER_INPUTS; input++) {
            next[i] += effect_of(stage, i, input) * z[PAPER_QP_STATES + input];
        }
        for (int j = 0; j < PAPER_QP_STATES; j++) {
            next[i] += stage->a[i][j] * z[j];
        }
    }
    memcpy(z, next, sizeof next);
    for (int row = 0; row < PAPER_ROWS; row++) {
        rows[row] = 0;
        for (int j = 0; j < STAGE_VARIABLES; j++) {
            rows[row] += stage->gradient[row][j] * z[j];
        }
    }
}

static paper_real row_weight(int k, int row)
{
    return k + 1 < PAPER_HORIZON ? paper_row_weight[row] : paper_row_terminal_weight[row];
}

static paper_real excess_of(int row, paper_real value)
{
    const paper_real lower = row < PAPER_COSTS ? 0 : paper_row_lower[row];
    const paper_real upper = row < PAPER_COSTS ? 0 : paper_row_upper[row];
    return value > upper ? value - upper : value < lower ? value - lower : 0;
}

static void find_rows(const paper_qp *qp, paper_real plan[][PAPER_HORIZON], paper_real rows[][PAPER_ROWS])
{
    paper_real z[STAGE_VARIABLES];
    matrices room = {0};
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < PAPER_HORIZON; k++) {
        for (int input = 0; input < PAPER_INPUTS; input++) {
            z[PAPER_QP_STATES + input] = plan[input][k] - command_of(&qp->stage[k], input);
        }
        carry(matrices_of(&qp->stage[k], &room), z, rows[k]);
        for (int row = 0; row < PAPER_ROWS; row++) {
            rows[k][row] += qp->stage[k].value[row];
        }
    }
}

/* Half the cost's gradient, and the weight of each row that is active or nearly so. */
static void find_slopes(workbench *bench, paper_real reach)
{
    paper_guidance *guidance = &bench->controller.guidance;
    paper_real z[STAGE_VARIABLES], later[PAPER_QP_STATES] = {0};
    matrices room = {0};
    find_rows(&guidance->qp, plan_of(guidance), bench->rows);
    for (int k = 0; k < PAPER_HORIZON; k++) {
        for (int row = 0; row < PAPER_ROWS; row++) {
            const paper_real value = bench->rows[k][row];
            const bool counts = row < PAPER_COSTS || value > paper_row_upper[row] - reach ||
                value < paper_row_lower[row] + reach;
            bench->pull[k][row] = row_weight(k, row) * excess_of(row, value);
            bench->stiffness[k][row] = counts ? row_weight(k, row) : 0;
        }
    }
    for (int k = PAPER_HORIZON - 1; k >= 0; k--) {
        const matrices *stage = matrices_of(&guidance->qp.stage[k], &room);
        for (int j = 0; j < STAGE_VARIABLES; j++) {
            z[j] = j < PAPER_QP_STATES ? later[j] : 0;
            for (int row = 0; row < PAPER_ROWS; row++) {
                z[j] += stage->gradient[row][j] * bench->pull[k][row];
            }
        }
        for (int input = 0; input < PAPER_INPUTS; input++) {
            bench->slope[input][k] = z[PAPER_QP_STATES + input];
            for (int j = 0; j < PAPER_QP_STATES; j++) {
                bench->slope[input][k] += effect_of(stage, j, input) * z[j];
            }
        }
        for (int j = 0; j < PAPER_QP_STATES; j++) {
            later[j] = 0;
            for (int i = 0; i < PAPER_QP_STATES; i++) {
                later[j] += stage->a[i][j] * z[i];
            }
        }
    }
}

/* Half the cost's curvature, where an input's commands from `first` to `last` move together. */
static paper_real curvature(const workbench *bench, int input, int first, int last)
{
    paper_real z[STAGE_VARIABLES] = {0}, rows[PAPER_ROWS], sum = 0;
    matrices room = {0};
    for (int k = first; k < PAPER_HORIZON; k++) {
        z[PAPER_QP_STATES + input] = (paper_real)(k <= last);
        carry(matrices_of(&bench->controller.guidance.qp.stage[k], &room), z, rows);
        for (int row = 0; row < PAPER_ROWS; row++) {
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
static paper_real best_move(
    workbench *bench, int input, paper_real way, paper_real reach, bool is_projection)
{
    const hard_limits *limits = limits_of(&bench->controller.guidance.qp, input);
    const paper_real *plan = plan_of(&bench->controller.guidance)[input];
    const paper_real change = limits->max_change - reach;
    paper_real fall = -PAPER_UNBOUNDED, steepest = 0;
    int start = 0, first = 0, last = 0;
    for (int k = 0; k < PAPER_HORIZON; k++) {
        if (fall < 0 &&
            way * (plan[k] - (k > 0 ? plan[k - 1] : limits->previous_command)) < change) {
            fall = 0;
            start = k;
        }
        const paper_real room = way > 0 ? limits->highest - plan[k] : plan[k] - limits->lowest;
        fall = room > reach && !is_held(limits, k) ? fall - way * bench->slope[input][k]
                                                   : -PAPER_UNBOUNDED;
        if (fall > steepest && (k + 1 == PAPER_HORIZON || way * (plan[k] - plan[k + 1]) < change)) {
            steepest = fall;
            first = start;
            last = k;
        }
    }
    const paper_real bend =
        is_projection ? (paper_real)(last - first + 1) : curvature(bench, input, first, last);
    return steepest > 0 ? steepest / bend : 0;
}

/* By how much the plan breaks its hard limits. If it keeps them, minus the smallest margin. */
static paper_real beyond_limits(const paper_qp *qp, paper_real plan[][PAPER_HORIZON])
{
    paper_real worst = -PAPER_UNBOUNDED;
    for (int input = 0; input < PAPER_INPUTS; input++) {
        const hard_limits *limits = limits_of(qp, input);
        for (int k = 0; k < PAPER_HORIZON; k++) {
            const paper_real command = plan[input][k];
            const paper_real last = k > 0 ? plan[input][k - 1] : limits->previous_command;
            note_outside(&worst, command, limits->lowest, limits->highest);
            note_outside(&worst, command - last, -limits->max_change, limits->max_change);
            if (is_held(limits, k)) {
                note_outside(&worst, command - command_of(&qp->stage[k], input), 0, 0);
            }
        }
    }
    return worst;
}

static void audit_plan(workbench *bench, paper_status status, paper_real reach, breaches *worst)
{
    paper_guidance *guidance = &bench->controller.guidance;
    note(&worst->limits, beyond_limits(&guidance->qp, plan_of(guidance)));
    if (!(status &
            (PAPER_SOLVER_CAPPED | PAPER_SOLVER_FAILED |
                PAPER_WORK_DEFERRED))) { /* These statuses do not claim optimality. */
        find_slopes(bench, reach);
        for (int input = 0; input < PAPER_INPUTS; input++) {
            note(&worst->optimality, best_move(bench, input, -1, reach, false));
            note(&worst->optimality, best_move(bench, input, 1, reach, false));
        }
    }
}

/* The closure error of the current path, and enough of the path to compare with the reference. */
static void probe_closure(workbench *bench)
{
    paper_path_point first[4];
    paper_real gap = 0;
    audit_path(&bench->controller, &gap);
    give_number(bench, gap);
    give_number(bench, (paper_real)paper_get_path(&bench->controller, first, 4));
    give(bench, &first[3], sizeof first[3]);
}

static void audit_output(const paper_output *now, const paper_output *before, breaches *worst)
{
    const paper_real travel = PAPER_STEERING_RATE_LIMIT * PAPER_SAMPLE_TIME;
    const paper_real turn = now->rate_limit * PAPER_SAMPLE_TIME;
    note_outside(&worst->limits, now->steering, -PAPER_STEERING_LIMIT, PAPER_STEERING_LIMIT);
    note_outside(&worst->limits, now->heading_command, PAPER_HEADING_MIN, PAPER_HEADING_MAX);
    if (before != NULL) {
        const paper_real turned = now->heading_command - before->heading_command;
        note_outside(&worst->limits, now->steering - before->steering, -travel, travel);
        note_outside(&worst->limits, turned, -turn, turn);
    }
}

/* The controller steers a kite that obeys the spec's equations, with these differences. */
typedef struct {
    paper_real reach, steps, adapts, has_heading;
    paper_real window[2][2]; /* lower and upper, of theta and of phi */
    paper_parameters truth;
    paper_real noise; /* rad at most, on the line angles */
    paper_real reel; /* m/s */
    paper_real climb, turn; /* rad by which it starts off the path */
    paper_real drift; /* rad/s by which the elevation comes to read too high */
    paper_real is_hurried; /* whether it runs on the smallest work budget that the spec allows */
    paper_real is_timed;
} trial;

static void probe_closed_loop(workbench *bench)
{
    paper_controller *controller = &bench->controller;
    trial given;
    paper_path_point kite;
    paper_output output, before = {0};
    breaches worst = {0, 0, 0, 0};
    take(bench, &given, sizeof given);
    paper_conditions truth = paper_nominal_conditions(given.truth);
    paper_reset(controller, NULL, given.adapts > 0);
    controller->budget = given.is_hurried > 0 ? PAPER_LEAST_BUDGET : PAPER_BUDGET;
    paper_get_path(controller, &kite, 1);
    kite.state[0] += given.climb;
    kite.heading += given.turn;
    memset(bench->sent, 0, sizeof bench->sent);
    for (int step = 0; step < (int)given.steps; step++) {
        const paper_real time = (paper_real)step * PAPER_SAMPLE_TIME;
        paper_input input = {.line_length = truth.line_length, .has_heading = given.has_heading > 0};
        input.theta = kite.state[0] + given.noise * scatter(bench) + given.drift * time;
        input.phi = kite.state[1] + given.noise * scatter(bench);
        input.heading = PAPER_MATH(remainder)(kite.heading, PAPER_TWO_PI);
        if (given.is_timed > 0) {
            paper_step(controller, &input, &output);
        } else {
            (paper_step)(controller, &input, &output);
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
        truth.line_length += given.reel * PAPER_SAMPLE_TIME;
    }
    controller->budget = PAPER_BUDGET;
    give(bench, &worst, sizeof worst);
}
