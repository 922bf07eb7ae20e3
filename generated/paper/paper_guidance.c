/* Posing the guidance problem, and falling back on the path if the solver fails. */
#include "paper_internal.h"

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

/* Completes the problem on the stretch of path that the guidance already holds. */
void paper_guidance_pose(paper_guidance *guidance, const paper_conditions *conditions,
    const paper_real start[PAPER_STATES], paper_real previous_command, paper_real rate_limit)
{
    paper_qp *qp = &guidance->qp;
    for (int i = 0; i < PAPER_STATES; i++) {
        qp->start[i] = start[i] - guidance->point[0][i];
    }
    /* With the previous command inside the heading limit, the problem is always feasible. */
    qp->previous_command = paper_clamp(previous_command, PAPER_HEADING_MIN, PAPER_HEADING_MAX);
    qp->max_change = paper_clamp(rate_limit * PAPER_SAMPLE_TIME, 0, PAPER_TWO_PI);
    for (int k = 0; PAPER_ROWS_USE_LINE_LENGTH && k < PAPER_HORIZON; k++) {
        paper_model_rows(conditions, guidance->point[k + 1], &qp->stage[k]);
    }
}

void paper_guidance_load(paper_guidance *guidance, const paper_guidance_request *request)
{
    const paper_conditions conditions = {request->parameters, request->line_length};
    memcpy(guidance->point, request->path_states, sizeof guidance->point);
    for (int k = 0; k < PAPER_HORIZON; k++) {
        paper_stage *stage = &guidance->qp.stage[k];
        paper_real unused_next[PAPER_STATES];
        stage->heading = request->path_headings[k];
        paper_model_linearise(&conditions, guidance->point[k], stage, unused_next);
        paper_model_rows(&conditions, guidance->point[k + 1], stage);
    }
    paper_guidance_pose(
        guidance, &conditions, request->start, request->previous_command, request->rate_limit);
}

paper_status paper_guidance_optimise(paper_guidance *guidance)
{
    const paper_status status = paper_solver_solve(&guidance->solver, &guidance->qp, guidance->plan);
    if (status & PAPER_SOLVER_FAILED) {
        paper_guidance_forget(guidance);
        paper_qp_follow_path(&guidance->qp, guidance->plan);
    }
    return status;
}

paper_status paper_guidance_solve(
    paper_guidance *guidance, const paper_guidance_request *request, paper_guidance_solution *solution)
{
    paper_guidance_load(guidance, request);
    paper_guidance_forget(guidance);
    const paper_status status = paper_guidance_optimise(guidance);
    memcpy(solution->commands, guidance->plan, sizeof solution->commands);
    solution->iterations = guidance->solver.iterations;
    return status;
}
