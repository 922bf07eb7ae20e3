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
    paper_real system[3 * 4], solution[3];
    give_number(bench, paper_circle_at(angle).sin - sine);
    give_number(bench, paper_circle_at(angle).cos - cosine);
    give_number(bench, paper_sin(angle) - sine);
    give_number(bench, paper_cos(angle) - cosine);
    take(bench, system, sizeof system);
    paper_solve_linear(3, system, solution);
    give(bench, solution, sizeof solution);
}

/* Moves a deviation through one stage. Its last entry is the command's. */
static void carry(const paper_stage *stage, paper_real z[PAPER_QP_STATES + 1], paper_real rows[PAPER_ROWS])
{
    paper_real next[PAPER_QP_STATES];
    for (int i = 0; i < PAPER_QP_STATES; i++) {
        next[i] = stage->b[i] * z[PAPER_QP_STATES];
        for (int j = 0; j < PAPER_QP_STATES; j++) {
            next[i] += stage->a[i][j] * z[j];
        }
    }
    memcpy(z, next, sizeof next);
    for (int row = 0; row < PAPER_ROWS; row++) {
        rows[row] = 0;
        for (int j = 0; j <= PAPER_QP_STATES; j++) {
            rows[row] += stage->gradient[row][j] * z[j];
        }
    }
}

/* Half the cost's slope by each command, and the weight of each row that counts or nearly does. */
static void find_slopes(workbench *bench, paper_real reach)
{
    const paper_guidance *guidance = &bench->controller.guidance;
    paper_real z[PAPER_QP_STATES + 1], later[PAPER_QP_STATES] = {0};
    memcpy(z, guidance->qp.start, sizeof guidance->qp.start);
    for (int k = 0; k < PAPER_HORIZON; k++) {
        const paper_stage *stage = &guidance->qp.stage[k];
        const paper_real *weight = k + 1 < PAPER_HORIZON ? paper_row_weight : paper_row_terminal_weight;
        z[PAPER_QP_STATES] = guidance->plan[k] - stage->command;
        carry(stage, z, bench->pull[k]);
        for (int row = 0; row < PAPER_ROWS; row++) {
            const paper_real value = stage->value[row] + bench->pull[k][row];
            const paper_real lower = row < PAPER_COSTS ? 0 : paper_row_lower[row];
            const paper_real upper = row < PAPER_COSTS ? 0 : paper_row_upper[row];
            const paper_real excess = value > upper ? value - upper
                : value < lower                  ? value - lower
                                                 : 0;
            const bool counts = value > upper - reach || value < lower + reach;
            bench->pull[k][row] = weight[row] * excess;
            bench->stiffness[k][row] = counts ? weight[row] : 0;
        }
    }
    for (int k = PAPER_HORIZON - 1; k >= 0; k--) {
        const paper_stage *stage = &guidance->qp.stage[k];
        for (int j = 0; j <= PAPER_QP_STATES; j++) {
            z[j] = j < PAPER_QP_STATES ? later[j] : 0;
            for (int row = 0; row < PAPER_ROWS; row++) {
                z[j] += stage->gradient[row][j] * bench->pull[k][row];
            }
        }
        bench->slope[k] = z[PAPER_QP_STATES];
        for (int j = 0; j < PAPER_QP_STATES; j++) {
            bench->slope[k] += stage->b[j] * z[j];
            later[j] = 0;
            for (int i = 0; i < PAPER_QP_STATES; i++) {
                later[j] += stage->a[i][j] * z[i];
            }
        }
    }
}

/* Half the cost's curvature, where the commands from `first` to `last` move together. */
static paper_real curvature(const workbench *bench, int first, int last)
{
    paper_real z[PAPER_QP_STATES + 1] = {0}, rows[PAPER_ROWS], sum = 0;
    for (int k = first; k < PAPER_HORIZON; k++) {
        z[PAPER_QP_STATES] = (paper_real)(k <= last);
        carry(&bench->controller.guidance.qp.stage[k], z, rows);
        for (int row = 0; row < PAPER_ROWS; row++) {
            sum += bench->stiffness[k][row] * rows[row] * rows[row];
        }
    }
    return sum;
}

/*
 * Under limits on each command and on each change, every feasible direction is a sum of moves of
 * whole stretches of the plan. So the KKT conditions hold exactly if no such move lowers the cost.
 * Returns how far the steepest stretch should move this way. A limit within `reach` counts as met.
 */
static paper_real best_move(const workbench *bench, paper_real way, paper_real reach, bool is_projection)
{
    const paper_qp *qp = &bench->controller.guidance.qp;
    const paper_real *plan = bench->controller.guidance.plan, change = qp->max_change - reach;
    paper_real fall = -PAPER_UNBOUNDED, steepest = 0;
    int start = 0, first = 0, last = 0;
    for (int k = 0; k < PAPER_HORIZON; k++) {
        if (fall < 0 && way * (plan[k] - (k > 0 ? plan[k - 1] : qp->previous_command)) < change) {
            fall = 0;
            start = k;
        }
        const paper_real room = way > 0 ? qp->highest - plan[k] : plan[k] - qp->lowest;
        fall = room > reach ? fall - way * bench->slope[k] : -PAPER_UNBOUNDED;
        if (fall > steepest && (k + 1 == PAPER_HORIZON || way * (plan[k] - plan[k + 1]) < change)) {
            steepest = fall;
            first = start;
            last = k;
        }
    }
    const paper_real bend =
        is_projection ? (paper_real)(last - first + 1) : curvature(bench, first, last);
    return steepest > 0 ? steepest / bend : 0;
}

static void audit_plan(workbench *bench, paper_status status, paper_real reach, breaches *worst)
{
    const paper_qp *qp = &bench->controller.guidance.qp;
    const paper_real *plan = bench->controller.guidance.plan;
    for (int k = 0; k < PAPER_HORIZON; k++) {
        const paper_real last = k > 0 ? plan[k - 1] : qp->previous_command;
        note_outside(&worst->limits, plan[k], qp->lowest, qp->highest);
        note_outside(&worst->limits, plan[k] - last, -qp->max_change, qp->max_change);
    }
    if (!(status &
            (PAPER_SOLVER_CAPPED | PAPER_SOLVER_FAILED |
                PAPER_WORK_DEFERRED))) { /* Those claim no optimum. */
        find_slopes(bench, reach);
        note(&worst->optimality, best_move(bench, -1, reach, false));
        note(&worst->optimality, best_move(bench, 1, reach, false));
    }
}

/* The standalone solver gets past a wrong projection, only slowly. So that is judged by itself. */
static void audit_projection(workbench *bench, paper_real reach, paper_real *error)
{
#ifdef PAPER_PROJECTION_H
    paper_guidance *guidance = &bench->controller.guidance;
    const paper_qp *qp = &guidance->qp;
    const paper_real wildness = paper_square(scatter(bench)), trend = 2 * qp->max_change * scatter(bench);
    paper_real wanted = qp->previous_command + wildness * (qp->highest - qp->lowest) * scatter(bench);
    breaches worst = {0, 0, 0, 0};
    for (int k = 0; k < PAPER_HORIZON; k++) {
        wanted += trend + 8 * wildness * qp->max_change * scatter(bench);
        bench->slope[k] = guidance->plan[k] =
            paper_clamp(wanted, 2 * qp->lowest - qp->highest, 2 * qp->highest - qp->lowest);
    }
    paper_project(qp, guidance->solver.kinks, guidance->plan, NULL);
    for (int k = 0; k < PAPER_HORIZON; k++) {
        bench->slope[k] = guidance->plan[k] - bench->slope[k];
    }
    audit_plan(bench, PAPER_SOLVER_CAPPED, reach, &worst);
    note(error, worst.limits);
    note(error, best_move(bench, -1, reach, true));
    note(error, best_move(bench, 1, reach, true));
#else
    (void)bench, (void)reach, (void)error;
#endif
}

/* The plan of the last GUIDANCE vector. Then more, most warm from the last, as its start moves. */
static void probe_optimality(workbench *bench)
{
    paper_guidance *guidance = &bench->controller.guidance;
    const paper_real reach = take_number(bench), spread = take_number(bench);
    paper_real start[PAPER_QP_STATES];
    breaches worst = {0, 0, 0, 0};
    memcpy(start, guidance->qp.start, sizeof start);
    audit_plan(bench, bench->status, reach, &worst);
    for (int rounds = (int)take_number(bench); rounds > 0; rounds--) {
        guidance->qp.start[0] += spread * scatter(bench);
        guidance->qp.start[1] += spread * scatter(bench);
        if (rounds % 4 == 0) {
            paper_guidance_forget(guidance);
        }
        audit_plan(bench, paper_guidance_optimise(guidance, NULL), reach, &worst);
    }
    memcpy(guidance->qp.start, start, sizeof start);
    for (int round = 0; round < 4; round++) {
        audit_projection(bench, reach, &worst.optimality);
    }
    give_number(bench, (paper_real)(bench->status & PAPER_SOFTENED));
    give_number(bench, worst.limits);
    give_number(bench, worst.optimality);
}

/* The path that is being followed, and as much of it as pins it down for the reference. */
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
        note_outside(&worst->limits, now->steering - before->steering, -travel, travel);
        note_outside(&worst->limits, now->heading_command - before->heading_command, -turn, turn);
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
    paper_real is_hurried; /* by the least budget that the spec could have */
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
        move_kite(&truth, bench->sent, output.steering, &kite);
        truth.line_length += given.reel * PAPER_SAMPLE_TIME;
    }
    controller->budget = PAPER_BUDGET;
    give(bench, &worst, sizeof worst);
}
