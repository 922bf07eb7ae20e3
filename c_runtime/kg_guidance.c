/* Posing the guidance problem, and falling back on the path if the solver fails. */
#include "kg_internal.h"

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

/* Completes the problem on the stretch of path that the guidance already holds. */
void kg_guidance_pose(kg_guidance *guidance, const kg_conditions *conditions,
    const kg_real start[KG_STATES], kg_real previous_command, kg_real rate_limit)
{
    kg_qp *qp = &guidance->qp;
    for (int i = 0; i < KG_STATES; i++) {
        qp->start[i] = start[i] - guidance->point[0][i];
    }
    /* With the previous command inside the heading limit, the problem is always feasible. */
    qp->previous_command = kg_clamp(previous_command, KG_HEADING_MIN, KG_HEADING_MAX);
    qp->max_change = kg_clamp(rate_limit * KG_SAMPLE_TIME, 0, KG_TWO_PI);
    for (int k = 0; KG_ROWS_USE_LINE_LENGTH && k < KG_HORIZON; k++) {
        kg_model_rows(conditions, guidance->point[k + 1], &qp->stage[k]);
    }
}

void kg_guidance_load(kg_guidance *guidance, const kg_guidance_request *request)
{
    const kg_conditions conditions = {request->parameters, request->line_length};
    memcpy(guidance->point, request->path_states, sizeof guidance->point);
    for (int k = 0; k < KG_HORIZON; k++) {
        kg_stage *stage = &guidance->qp.stage[k];
        kg_real unused_next[KG_STATES];
        stage->heading = request->path_headings[k];
        kg_model_linearise(&conditions, guidance->point[k], stage, unused_next);
        kg_model_rows(&conditions, guidance->point[k + 1], stage);
    }
    kg_guidance_pose(
        guidance, &conditions, request->start, request->previous_command, request->rate_limit);
}

kg_status kg_guidance_optimise(kg_guidance *guidance)
{
    const kg_status status = kg_solver_solve(&guidance->solver, &guidance->qp, guidance->plan);
    if (status & KG_SOLVER_FAILED) {
        kg_guidance_forget(guidance);
        kg_qp_follow_path(&guidance->qp, guidance->plan);
    }
    return status;
}

kg_status kg_guidance_solve(
    kg_guidance *guidance, const kg_guidance_request *request, kg_guidance_solution *solution)
{
    kg_guidance_load(guidance, request);
    kg_guidance_forget(guidance);
    const kg_status status = kg_guidance_optimise(guidance);
    memcpy(solution->commands, guidance->plan, sizeof solution->commands);
    solution->iterations = guidance->solver.iterations;
    return status;
}
