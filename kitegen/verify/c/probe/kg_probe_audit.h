/*
 * The part of kg_probe.c that needs no reference. It measures by how much the controller breaks a
 * promise, so the right answer is zero. It calls none of the solver's or the planner's code.
 */

typedef struct {
    kg_real limits, optimality, path, window;
} breaches;

/* Uniform in -1 to 1, and the same on every target. */
static kg_real scatter(workbench *bench)
{
    bench->seed = bench->seed * 1664525u + 1013904223u;
    return (kg_real)(bench->seed >> 16) / 32768 - 1;
}

static void note_outside(kg_real *worst, kg_real value, kg_real lower, kg_real upper)
{
    note(worst, lower - value);
    note(worst, value - upper);
}

/* Our own sine and cosine beside the C library's, and a linear system with a known solution. */
static void probe_arithmetic(workbench *bench)
{
    const kg_real angle = take_number(bench);
    const kg_real sine = KG_MATH(sin)(angle), cosine = KG_MATH(cos)(angle);
    give_number(bench, kg_circle_at(angle).sin - sine);
    give_number(bench, kg_circle_at(angle).cos - cosine);
    give_number(bench, kg_sin(angle) - sine);
    give_number(bench, kg_cos(angle) - cosine);
#if !KG_HAS_STORED_PATH
    kg_real system[3 * 4], solution[3];
    take(bench, system, sizeof system);
    kg_solve_linear(3, system, solution);
    give(bench, solution, sizeof solution);
#endif
}

/* The audit sees one input as the first of several. */
#if KG_HAS_INPUTS
typedef kg_limits hard_limits;

static const hard_limits *limits_of(const kg_qp *qp, int input)
{
    return &qp->limits[input];
}

static kg_real (*plan_of(kg_guidance *guidance)) [KG_HORIZON] { return guidance->plan; }

static kg_real command_of(const kg_stage *stage, int input)
{
    return stage->command[input];
}

typedef kg_full_stage matrices;

/* `room` must start as zeros. */
static const matrices *matrices_of(const kg_stage *stage, matrices *room)
{
    kg_stage_unpack(stage, room);
    return room;
}

static kg_real effect_of(const matrices *stage, int state, int input)
{
    return stage->b[state][input];
}

static bool is_held(const hard_limits *limits, int k)
{
    return k < limits->held;
}
#else
typedef kg_qp hard_limits;

static const hard_limits *limits_of(const kg_qp *qp, int input)
{
    return &qp[input];
}

static kg_real (*plan_of(kg_guidance *guidance)) [KG_HORIZON] { return &guidance->plan; }

static kg_real command_of(const kg_stage *stage, int input)
{
    return (&stage->command)[input];
}

typedef kg_stage matrices;

static const matrices *matrices_of(const kg_stage *stage, matrices *room)
{
    (void)room;
    return stage;
}

static kg_real effect_of(const matrices *stage, int state, int input)
{
    return stage->b[state + input];
}

static bool is_held(const hard_limits *limits, int k)
{
    (void)limits, (void)k;
    return false;
}
#endif

enum { STAGE_VARIABLES = KG_QP_STATES + KG_INPUTS };

/* Moves a deviation through one stage. Its last entries are the commands'. */
static void carry(const matrices *stage, kg_real z[STAGE_VARIABLES], kg_real rows[KG_ROWS])
{
    kg_real next[KG_QP_STATES] = {0};
    for (int i = 0; i < KG_QP_STATES; i++) {
        for (int input = 0; input < KG_INPUTS; input++) {
            next[i] += effect_of(stage, i, input) * z[KG_QP_STATES + input];
        }
        for (int j = 0; j < KG_QP_STATES; j++) {
            next[i] += stage->a[i][j] * z[j];
        }
    }
    memcpy(z, next, sizeof next);
    for (int row = 0; row < KG_ROWS; row++) {
        rows[row] = 0;
        for (int j = 0; j < STAGE_VARIABLES; j++) {
            rows[row] += stage->gradient[row][j] * z[j];
        }
    }
}

static kg_real row_weight(int k, int row)
{
    return k + 1 < KG_HORIZON ? kg_row_weight[row] : kg_row_terminal_weight[row];
}

static kg_real excess_of(int row, kg_real value)
{
    const kg_real lower = row < KG_COSTS ? 0 : kg_row_lower[row];
    const kg_real upper = row < KG_COSTS ? 0 : kg_row_upper[row];
    return value > upper ? value - upper : value < lower ? value - lower : 0;
}

static void find_rows(const kg_qp *qp, kg_real plan[][KG_HORIZON], kg_real rows[][KG_ROWS])
{
    kg_real z[STAGE_VARIABLES];
    matrices room = {0};
    memcpy(z, qp->start, sizeof qp->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int input = 0; input < KG_INPUTS; input++) {
            z[KG_QP_STATES + input] = plan[input][k] - command_of(&qp->stage[k], input);
        }
        carry(matrices_of(&qp->stage[k], &room), z, rows[k]);
        for (int row = 0; row < KG_ROWS; row++) {
            rows[k][row] += qp->stage[k].value[row];
        }
    }
}

/* Half the cost's gradient, and the weight of each row that is active or nearly so. */
static void find_slopes(workbench *bench, kg_real reach)
{
    kg_guidance *guidance = &bench->controller.guidance;
    kg_real z[STAGE_VARIABLES], later[KG_QP_STATES] = {0};
    matrices room = {0};
    find_rows(&guidance->qp, plan_of(guidance), bench->rows);
    for (int k = 0; k < KG_HORIZON; k++) {
        for (int row = 0; row < KG_ROWS; row++) {
            const kg_real value = bench->rows[k][row];
            const bool counts = row < KG_COSTS || value > kg_row_upper[row] - reach ||
                value < kg_row_lower[row] + reach;
            bench->pull[k][row] = row_weight(k, row) * excess_of(row, value);
            bench->stiffness[k][row] = counts ? row_weight(k, row) : 0;
        }
    }
    for (int k = KG_HORIZON - 1; k >= 0; k--) {
        const matrices *stage = matrices_of(&guidance->qp.stage[k], &room);
        for (int j = 0; j < STAGE_VARIABLES; j++) {
            z[j] = j < KG_QP_STATES ? later[j] : 0;
            for (int row = 0; row < KG_ROWS; row++) {
                z[j] += stage->gradient[row][j] * bench->pull[k][row];
            }
        }
        for (int input = 0; input < KG_INPUTS; input++) {
            bench->slope[input][k] = z[KG_QP_STATES + input];
            for (int j = 0; j < KG_QP_STATES; j++) {
                bench->slope[input][k] += effect_of(stage, j, input) * z[j];
            }
        }
        for (int j = 0; j < KG_QP_STATES; j++) {
            later[j] = 0;
            for (int i = 0; i < KG_QP_STATES; i++) {
                later[j] += stage->a[i][j] * z[i];
            }
        }
    }
}

/* Half the cost's curvature, where an input's commands from `first` to `last` move together. */
static kg_real curvature(const workbench *bench, int input, int first, int last)
{
    kg_real z[STAGE_VARIABLES] = {0}, rows[KG_ROWS], sum = 0;
    matrices room = {0};
    for (int k = first; k < KG_HORIZON; k++) {
        z[KG_QP_STATES + input] = (kg_real)(k <= last);
        carry(matrices_of(&bench->controller.guidance.qp.stage[k], &room), z, rows);
        for (int row = 0; row < KG_ROWS; row++) {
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
static kg_real best_move(
    workbench *bench, int input, kg_real way, kg_real reach, bool is_projection)
{
    const hard_limits *limits = limits_of(&bench->controller.guidance.qp, input);
    const kg_real *plan = plan_of(&bench->controller.guidance)[input];
    const kg_real change = limits->max_change - reach;
    kg_real fall = -KG_UNBOUNDED, steepest = 0;
    int start = 0, first = 0, last = 0;
    for (int k = 0; k < KG_HORIZON; k++) {
        if (fall < 0 &&
            way * (plan[k] - (k > 0 ? plan[k - 1] : limits->previous_command)) < change) {
            fall = 0;
            start = k;
        }
        const kg_real room = way > 0 ? limits->highest - plan[k] : plan[k] - limits->lowest;
        fall = room > reach && !is_held(limits, k) ? fall - way * bench->slope[input][k]
                                                   : -KG_UNBOUNDED;
        if (fall > steepest && (k + 1 == KG_HORIZON || way * (plan[k] - plan[k + 1]) < change)) {
            steepest = fall;
            first = start;
            last = k;
        }
    }
    const kg_real bend =
        is_projection ? (kg_real)(last - first + 1) : curvature(bench, input, first, last);
    return steepest > 0 ? steepest / bend : 0;
}

/* By how much the plan breaks its hard limits. If it keeps them, minus the smallest margin. */
static kg_real beyond_limits(const kg_qp *qp, kg_real plan[][KG_HORIZON])
{
    kg_real worst = -KG_UNBOUNDED;
    for (int input = 0; input < KG_INPUTS; input++) {
        const hard_limits *limits = limits_of(qp, input);
        for (int k = 0; k < KG_HORIZON; k++) {
            const kg_real command = plan[input][k];
            const kg_real last = k > 0 ? plan[input][k - 1] : limits->previous_command;
            note_outside(&worst, command, limits->lowest, limits->highest);
            note_outside(&worst, command - last, -limits->max_change, limits->max_change);
            if (is_held(limits, k)) {
                note_outside(&worst, command - command_of(&qp->stage[k], input), 0, 0);
            }
        }
    }
    return worst;
}

static void audit_plan(workbench *bench, kg_status status, kg_real reach, breaches *worst)
{
    kg_guidance *guidance = &bench->controller.guidance;
    note(&worst->limits, beyond_limits(&guidance->qp, plan_of(guidance)));
    if (!(status &
            (KG_SOLVER_CAPPED | KG_SOLVER_FAILED |
                KG_WORK_DEFERRED))) { /* These statuses do not claim optimality. */
        find_slopes(bench, reach);
        for (int input = 0; input < KG_INPUTS; input++) {
            note(&worst->optimality, best_move(bench, input, -1, reach, false));
            note(&worst->optimality, best_move(bench, input, 1, reach, false));
        }
    }
}

/* The closure error of the current path, and enough of the path to compare with the reference. */
static void probe_closure(workbench *bench)
{
    kg_path_point first[4];
    kg_real gap = 0;
    audit_path(&bench->controller, &gap);
    give_number(bench, gap);
    give_number(bench, (kg_real)kg_get_path(&bench->controller, first, 4));
    give(bench, &first[3], sizeof first[3]);
}

static void audit_output(const kg_output *now, const kg_output *before, breaches *worst)
{
    const kg_real travel = KG_STEERING_RATE_LIMIT * KG_SAMPLE_TIME;
    const kg_real turn = now->rate_limit * KG_SAMPLE_TIME;
    note_outside(&worst->limits, now->steering, -KG_STEERING_LIMIT, KG_STEERING_LIMIT);
    note_outside(&worst->limits, now->heading_command, KG_HEADING_MIN, KG_HEADING_MAX);
    if (before != NULL) {
#if KG_HAS_WINDING
        const kg_real turned =
            KG_MATH(remainder)(now->heading_command - before->heading_command, KG_TWO_PI);
#else
        const kg_real turned = now->heading_command - before->heading_command;
#endif
        note_outside(&worst->limits, now->steering - before->steering, -travel, travel);
        note_outside(&worst->limits, turned, -turn, turn);
    }
}

/* The controller steers a kite that obeys the spec's equations, with these differences. */
typedef struct {
    kg_real reach, steps, adapts, has_heading;
    kg_real window[2][2]; /* lower and upper, of theta and of phi */
    kg_parameters truth;
    kg_real noise; /* rad at most, on the line angles */
    kg_real reel; /* m/s */
    kg_real climb, turn; /* rad by which it starts off the path */
    kg_real drift; /* rad/s by which the elevation comes to read too high */
    kg_real is_hurried; /* whether it runs on the smallest work budget that the spec allows */
    kg_real is_timed;
} trial;

static void probe_closed_loop(workbench *bench)
{
    kg_controller *controller = &bench->controller;
    trial given;
    kg_path_point kite;
    kg_output output, before = {0};
    breaches worst = {0, 0, 0, 0};
    take(bench, &given, sizeof given);
    kg_conditions truth = kg_nominal_conditions(given.truth);
    kg_reset(controller, NULL, given.adapts > 0);
    controller->budget = given.is_hurried > 0 ? KG_LEAST_BUDGET : KG_BUDGET;
    kg_get_path(controller, &kite, 1);
    kite.state[0] += given.climb;
    kite.heading += given.turn;
    memset(bench->sent, 0, sizeof bench->sent);
#if KG_HAS_INPUTS
    rest_inputs(bench);
#endif
#if KG_HAS_MEASUREMENTS
    bench->felt_position = 0;
#endif
    for (int step = 0; step < (int)given.steps; step++) {
        const kg_real time = (kg_real)step * KG_SAMPLE_TIME;
        kg_input input = {.line_length = truth.line_length, .has_heading = given.has_heading > 0};
        input.theta = kite.state[0] + given.noise * scatter(bench) + given.drift * time;
        input.phi = kite.state[1] + given.noise * scatter(bench);
        input.heading = KG_MATH(remainder)(kite.heading, KG_TWO_PI);
#if KG_HAS_LINE_STATE
        input.line_length = kite.state[KG_LINE] += given.reel * KG_SAMPLE_TIME;
#endif
#if KG_HAS_MEASUREMENTS
        read_sensors(bench, &truth, &kite, scatter(bench), &input);
#endif
        if (given.is_timed > 0) {
            kg_step(controller, &input, &output);
        } else {
            (kg_step)(controller, &input, &output);
        }
        audit_output(&output, step > 0 ? &before : NULL, &worst);
#if KG_HAS_INPUTS
        audit_inputs(bench, &output, &worst.limits);
#endif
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
        truth.line_length += given.reel * KG_SAMPLE_TIME;
    }
    controller->budget = KG_BUDGET;
    give(bench, &worst, sizeof worst);
}
