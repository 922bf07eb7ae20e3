#include "paper_guidance.h"

/* The part of a stage before its gradient. A struct copies in fewer instructions than memcpy. */
typedef struct {
    paper_real number[offsetof(paper_stage, gradient) / sizeof(paper_real)];
} stage_head;

paper_status paper_guidance_init(paper_guidance *guidance)
{
    memset(guidance, 0, sizeof *guidance);
    return paper_solver_init(&guidance->solver);
}

void paper_guidance_free(paper_guidance *guidance)
{
    paper_solver_free(&guidance->solver);
}

/* Makes the next solve a cold one. */
void paper_guidance_forget(paper_guidance *guidance)
{
    paper_solver_forget(&guidance->solver);
}

/* Linearises stage k, and finds the point after it. */
static void extend(paper_guidance *guidance, const paper_path *path, int k)
{
    const int index = guidance->index + k;
    paper_stage *stage = &guidance->qp.stage[k];
    paper_real *next = guidance->point[k + 1];
    stage->command = paper_path_heading(path, index % path->length);
    paper_model_linearise(&path->conditions, guidance->point[k], stage, next);
    if ((index + 1) % path->length == 0) {
        /* Restart from the stored point, so that rounding does not accumulate. */
        memcpy(next, path->knot[0], sizeof path->knot[0]);
    }
    paper_model_rows(&path->conditions, next, stage);
}

void paper_guidance_seek(paper_guidance *guidance, const paper_path *path, int index)
{
    guidance->index = index;
    paper_path_state(path, index, guidance->point[0]);
    for (int k = 0; k < PAPER_HORIZON; k++) {
        extend(guidance, path, k);
    }
}

/* Shifts the linearised stretch by `moved` points. Only its new end is computed. */
static void shift(paper_guidance *guidance, const paper_path *path, int moved)
{
    paper_real(*point)[PAPER_STATES] = guidance->point;
    paper_stage *stage = guidance->qp.stage;
    const int kept = PAPER_HORIZON - moved;
    for (int k = 0; k < kept; k++) {
        *(stage_head *)&stage[k] = *(const stage_head *)&stage[k + moved];
        paper_stage_copy_gradient(&stage[k + moved], &stage[k]);
        for (int i = 0; i < PAPER_STATES; i++) {
            point[k][i] = point[k + moved][i];
        }
    }
    memcpy(point[kept], point[PAPER_HORIZON], sizeof point[kept]);
    guidance->index = (guidance->index + moved) % path->length;
    for (int k = kept; k < PAPER_HORIZON; k++) {
        extend(guidance, path, k);
    }
}

/*
 * Advances the nearest point while the distance falls. The figure crosses itself, so search
 * locally.
 */
void paper_guidance_follow(
    paper_guidance *guidance, const paper_path *path, const paper_real state[PAPER_STATES], int reach)
{
    paper_real(*point)[PAPER_STATES] = guidance->point;
    int moved;
    do { /* This repeats only if the kite has passed the whole stretch. */
        for (moved = 0; moved < reach && moved < PAPER_HORIZON; moved++) {
            if (!(paper_squared_distance(point[moved + 1], state) <
                    paper_squared_distance(point[moved], state))) {
                break;
            }
        }
        if (moved > 0) {
            shift(guidance, path, moved);
        }
        reach -= moved;
    } while (moved == PAPER_HORIZON);
}

/*
 * Searches the whole path. Linearising at a point with another heading could steer wrongly for
 * good.
 */
void paper_guidance_find_nearest(paper_guidance *guidance, const paper_path *path,
    const paper_real state[PAPER_STATES], paper_real command, bool afresh, paper_work *work)
{
    if (afresh || paper_abs(command - guidance->qp.stage[0].command) > PAPER_PATH_LOST_TURN) {
        paper_guidance_seek(guidance, path, paper_path_before_nearest(path, state, command));
        paper_work_spend(work, PAPER_PRICE_SEARCH_PATH);
        const int reach = paper_work_share(work, 2 * path->stride, PAPER_PRICE_STAGE, PAPER_PRICE_SOLVE);
        paper_guidance_follow(guidance, path, state, reach);
    } else {
        paper_guidance_follow(guidance, path, state, PAPER_PATH_MAX_ADVANCE);
    }
}

void paper_guidance_change_path(
    paper_guidance *guidance, const paper_path *path, bool keeps_phase, paper_work *work)
{
    if (keeps_phase) {
        const int64_t scaled = (int64_t)guidance->index * path->length + guidance->path_length / 2;
        const int index = (int)(scaled / guidance->path_length) % path->length;
        /* If integrating from the last knot exceeds this step's budget, later steps catch up. */
        const int way = index % path->stride;
        paper_guidance_seek(guidance, path,
            index - way + paper_work_share(work, way, PAPER_PRICE_FLY, PAPER_PRICE_GUIDANCE));
        paper_work_spend(work, PAPER_HORIZON * PAPER_PRICE_STAGE);
    } else {
        guidance->index = 0;
    }
    guidance->path_length = path->length;
}

/* Completes the problem on the stretch of path that the guidance already holds. */
void paper_guidance_pose(paper_guidance *guidance, const paper_conditions *conditions,
    const paper_real start[PAPER_STATES], paper_real previous_command, paper_real rate_limit)
{
    paper_qp *qp = &guidance->qp;
    for (int i = 0; i < PAPER_STATES; i++) {
        guidance->start[i] = start[i];
        qp->start[i] = start[i] - guidance->point[0][i];
    }
    /* With the previous command inside the heading limit, the problem is always feasible. */
    qp->previous_command = paper_clamp(previous_command, PAPER_HEADING_MIN, PAPER_HEADING_MAX);
    qp->lowest = PAPER_HEADING_MIN;
    qp->highest = PAPER_HEADING_MAX;
    qp->max_change = paper_clamp(rate_limit * PAPER_SAMPLE_TIME, 0, PAPER_TWO_PI);
    for (int k = 0; PAPER_ROWS_ARE_LIVE && k < PAPER_HORIZON; k++) {
        paper_model_rows(conditions, guidance->point[k + 1], &qp->stage[k]);
    }
}

void paper_guidance_load(paper_guidance *guidance, const paper_guidance_request *request)
{
    const paper_conditions conditions = paper_requested_conditions(request);
    memcpy(guidance->point, request->path_states, sizeof guidance->point);
    for (int k = 0; k < PAPER_HORIZON; k++) {
        paper_stage *stage = &guidance->qp.stage[k];
        paper_real unused_next[PAPER_STATES];
        stage->command = request->path_headings[k];
        paper_model_linearise(&conditions, guidance->point[k], stage, unused_next);
        paper_model_rows(&conditions, guidance->point[k + 1], stage);
    }
    paper_guidance_pose(
        guidance, &conditions, request->start, request->previous_command, request->rate_limit);
}

/* The last plan, one sample on. Its new end turns as the path does. */
static void shift_plan(const paper_qp *qp, paper_real plan[PAPER_HORIZON])
{
    const int last = PAPER_HORIZON - 1, before_last = last > 0 ? last - 1 : 0;
    memmove(plan, plan + 1, (size_t)last * sizeof plan[0]);
    plan[last] += qp->stage[last].command - qp->stage[before_last].command;
    paper_qp_limit(qp, plan);
}

paper_status paper_guidance_optimise(paper_guidance *guidance, paper_work *work)
{
    if (paper_solver_wants_guess(&guidance->solver)) {
        shift_plan(&guidance->qp, guidance->plan);
    }
    const paper_status status =
        paper_solver_solve(&guidance->solver, &guidance->qp, guidance->plan, work);
    if (status & PAPER_SOLVER_FAILED) {
        paper_guidance_forget(guidance);
        paper_qp_nominal_plan(&guidance->qp, guidance->plan);
    }
    return status;
}

PAPER_RARE void paper_guidance_show(
    const paper_guidance *guidance, const paper_conditions *conditions, paper_plan *plan)
{
    memcpy(plan->states[0], guidance->start, sizeof guidance->start);
    for (int k = 0; k < PAPER_HORIZON; k++) {
        plan->commands[k] = guidance->plan[k];
        memcpy(plan->states[k + 1], plan->states[k], sizeof plan->states[k]);
        paper_model_fly(conditions, plan->commands[k], plan->states[k + 1]);
    }
}

paper_status paper_guidance_solve(
    paper_guidance *guidance, const paper_guidance_request *request, paper_guidance_solution *solution)
{
    paper_guidance_load(guidance, request);
    paper_guidance_forget(guidance);
    const paper_status status = paper_guidance_optimise(guidance, NULL);
    memcpy(solution->commands, guidance->plan, sizeof solution->commands);
    solution->iterations = guidance->solver.iterations;
    return status;
}
