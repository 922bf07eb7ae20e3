#include "kg_guidance.h"

/* The part of a stage before its gradient. A struct copies in fewer instructions than memcpy. */
typedef struct {
    kg_real number[offsetof(kg_stage, gradient) / sizeof(kg_real)];
} stage_head;

kg_status kg_guidance_init(kg_guidance *guidance)
{
    memset(guidance, 0, sizeof *guidance);
    return kg_solver_init(&guidance->solver);
}

void kg_guidance_free(kg_guidance *guidance)
{
    kg_solver_free(&guidance->solver);
}

/* Makes the next solve a cold one. */
void kg_guidance_forget(kg_guidance *guidance)
{
    kg_solver_forget(&guidance->solver);
}

/* Linearises stage k, and finds the point after it. */
static void extend(kg_guidance *guidance, const kg_path *path, int k)
{
    const int index = guidance->index + k;
    kg_stage *stage = &guidance->qp.stage[k];
    kg_real *next = guidance->point[k + 1];
    stage->command = kg_path_heading(path, index % path->length);
    kg_model_linearise(&path->conditions, guidance->point[k], stage, next);
    if ((index + 1) % path->length == 0) {
        /* Restart from the stored point, so that rounding does not accumulate. */
        memcpy(next, path->knot[0], sizeof path->knot[0]);
    }
    kg_model_rows(&path->conditions, next, stage);
}

void kg_guidance_seek(kg_guidance *guidance, const kg_path *path, int index)
{
    guidance->index = index;
    kg_path_state(path, index, guidance->point[0]);
    for (int k = 0; k < KG_HORIZON; k++) {
        extend(guidance, path, k);
    }
}

/* Shifts the linearised stretch by `moved` points. Only its new end is computed. */
static void shift(kg_guidance *guidance, const kg_path *path, int moved)
{
    kg_real(*point)[KG_STATES] = guidance->point;
    kg_stage *stage = guidance->qp.stage;
    const int kept = KG_HORIZON - moved;
    for (int k = 0; k < kept; k++) {
        *(stage_head *)&stage[k] = *(const stage_head *)&stage[k + moved];
        kg_stage_copy_gradient(&stage[k + moved], &stage[k]);
        for (int i = 0; i < KG_STATES; i++) {
            point[k][i] = point[k + moved][i];
        }
    }
    memcpy(point[kept], point[KG_HORIZON], sizeof point[kept]);
    guidance->index = (guidance->index + moved) % path->length;
    for (int k = kept; k < KG_HORIZON; k++) {
        extend(guidance, path, k);
    }
}

/*
 * Advances the nearest point while the distance falls. The figure crosses itself, so search
 * locally.
 */
void kg_guidance_follow(
    kg_guidance *guidance, const kg_path *path, const kg_real state[KG_STATES], int reach)
{
    kg_real(*point)[KG_STATES] = guidance->point;
    int moved;
    do { /* This repeats only if the kite has passed the whole stretch. */
        for (moved = 0; moved < reach && moved < KG_HORIZON; moved++) {
            if (!(kg_squared_distance(point[moved + 1], state) <
                    kg_squared_distance(point[moved], state))) {
                break;
            }
        }
        if (moved > 0) {
            shift(guidance, path, moved);
        }
        reach -= moved;
    } while (moved == KG_HORIZON);
}

/*
 * Searches the whole path. Linearising at a point with another heading could steer wrongly for
 * good.
 */
void kg_guidance_find_nearest(kg_guidance *guidance, const kg_path *path,
    const kg_real state[KG_STATES], kg_real command, bool afresh, kg_work *work)
{
    if (afresh || kg_abs(command - guidance->qp.stage[0].command) > KG_PATH_LOST_TURN) {
        kg_guidance_seek(guidance, path, kg_path_before_nearest(path, state, command));
        kg_work_spend(work, KG_PRICE_SEARCH_PATH);
        const int reach = kg_work_share(work, 2 * path->stride, KG_PRICE_STAGE, KG_PRICE_SOLVE);
        kg_guidance_follow(guidance, path, state, reach);
    } else {
        kg_guidance_follow(guidance, path, state, KG_PATH_MAX_ADVANCE);
    }
}

void kg_guidance_change_path(
    kg_guidance *guidance, const kg_path *path, bool keeps_phase, kg_work *work)
{
    if (keeps_phase) {
        const int64_t scaled = (int64_t)guidance->index * path->length + guidance->path_length / 2;
        const int index = (int)(scaled / guidance->path_length) % path->length;
        /* If integrating from the last knot exceeds this step's budget, later steps catch up. */
        const int way = index % path->stride;
        kg_guidance_seek(guidance, path,
            index - way + kg_work_share(work, way, KG_PRICE_FLY, KG_PRICE_GUIDANCE));
        kg_work_spend(work, KG_HORIZON * KG_PRICE_STAGE);
    } else {
        guidance->index = 0;
    }
    guidance->path_length = path->length;
}

/* Completes the problem on the stretch of path that the guidance already holds. */
void kg_guidance_pose(kg_guidance *guidance, const kg_conditions *conditions,
    const kg_real start[KG_STATES], kg_real previous_command, kg_real rate_limit)
{
    kg_qp *qp = &guidance->qp;
    for (int i = 0; i < KG_STATES; i++) {
        guidance->start[i] = start[i];
        qp->start[i] = start[i] - guidance->point[0][i];
    }
    /* With the previous command inside the heading limit, the problem is always feasible. */
    qp->previous_command = kg_clamp(previous_command, KG_HEADING_MIN, KG_HEADING_MAX);
    qp->lowest = KG_HEADING_MIN;
    qp->highest = KG_HEADING_MAX;
    qp->max_change = kg_clamp(rate_limit * KG_SAMPLE_TIME, 0, KG_TWO_PI);
    for (int k = 0; KG_ROWS_ARE_LIVE && k < KG_HORIZON; k++) {
        kg_model_rows(conditions, guidance->point[k + 1], &qp->stage[k]);
    }
}

void kg_guidance_load(kg_guidance *guidance, const kg_guidance_request *request)
{
    const kg_conditions conditions = kg_requested_conditions(request);
    memcpy(guidance->point, request->path_states, sizeof guidance->point);
    for (int k = 0; k < KG_HORIZON; k++) {
        kg_stage *stage = &guidance->qp.stage[k];
        kg_real unused_next[KG_STATES];
        stage->command = request->path_headings[k];
        kg_model_linearise(&conditions, guidance->point[k], stage, unused_next);
        kg_model_rows(&conditions, guidance->point[k + 1], stage);
    }
    kg_guidance_pose(
        guidance, &conditions, request->start, request->previous_command, request->rate_limit);
}

/* The last plan, one sample on. Its new end turns as the path does. */
static void shift_plan(const kg_qp *qp, kg_real plan[KG_HORIZON])
{
    const int last = KG_HORIZON - 1, before_last = last > 0 ? last - 1 : 0;
    memmove(plan, plan + 1, (size_t)last * sizeof plan[0]);
    plan[last] += qp->stage[last].command - qp->stage[before_last].command;
    kg_qp_limit(qp, plan);
}

kg_status kg_guidance_optimise(kg_guidance *guidance, kg_work *work)
{
    if (kg_solver_wants_guess(&guidance->solver)) {
        shift_plan(&guidance->qp, guidance->plan);
    }
    const kg_status status =
        kg_solver_solve(&guidance->solver, &guidance->qp, guidance->plan, work);
    if (status & KG_SOLVER_FAILED) {
        kg_guidance_forget(guidance);
        kg_qp_nominal_plan(&guidance->qp, guidance->plan);
    }
    return status;
}

KG_RARE void kg_guidance_show(
    const kg_guidance *guidance, const kg_conditions *conditions, kg_plan *plan)
{
    memcpy(plan->states[0], guidance->start, sizeof guidance->start);
    for (int k = 0; k < KG_HORIZON; k++) {
        plan->commands[k] = guidance->plan[k];
        memcpy(plan->states[k + 1], plan->states[k], sizeof plan->states[k]);
        kg_model_fly(conditions, plan->commands[k], plan->states[k + 1]);
    }
}

kg_status kg_guidance_solve(
    kg_guidance *guidance, const kg_guidance_request *request, kg_guidance_solution *solution)
{
    kg_guidance_load(guidance, request);
    kg_guidance_forget(guidance);
    const kg_status status = kg_guidance_optimise(guidance, NULL);
    memcpy(solution->commands, guidance->plan, sizeof solution->commands);
    solution->iterations = guidance->solver.iterations;
    return status;
}
