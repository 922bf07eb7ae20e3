#include "kg_guidance.h"

#include "kg_estimator.h"

kg_status kg_guidance_init(kg_guidance *guidance)
{
    memset(guidance, 0, sizeof *guidance);
    return kg_solver_init(&guidance->solver);
}

void kg_guidance_free(kg_guidance *guidance)
{
    kg_solver_free(&guidance->solver);
}

void kg_guidance_forget(kg_guidance *guidance)
{
    kg_solver_forget(&guidance->solver);
}

void kg_guidance_age(kg_guidance *guidance, kg_real time)
{
    for (int k = 0; k + 1 < KG_HORIZON; k++) {
        guidance->plan[k] += time / KG_STAGE_TIME * (guidance->plan[k + 1] - guidance->plan[k]);
    }
}

void kg_guidance_roll_out(kg_guidance *guidance, const kg_conditions *conditions,
    const kg_outlook *start, kg_real previous_command, kg_real rate_limit)
{
    kg_qp *qp = &guidance->qp;
    guidance->start = *start;
    guidance->gain = conditions->parameters.gain;
    qp->highest = kg_abs(conditions->parameters.gain) * KG_STEERING_LIMIT;
    if (start->disturbance.is_aloft) { /* Hard steering brakes a kite that is slow already. */
        rate_limit = kg_min(rate_limit, qp->highest / KG_ALOFT_SWING);
        qp->highest =
            kg_clamp(kg_abs(previous_command), KG_ALOFT_TRAVEL * qp->highest, qp->highest);
    }
    qp->lowest = -qp->highest;
    qp->previous_command = kg_clamp(previous_command, qp->lowest, qp->highest);
    qp->max_change = kg_clamp(rate_limit * KG_STAGE_TIME, 0, 4 * qp->highest);
    kg_qp_limit(qp, guidance->plan);

    kg_disturbance disturbance = start->disturbance;
    memcpy(guidance->point[0], start->point, sizeof start->point);
    for (int k = 0; k < KG_HORIZON; k++) {
        qp->stage[k].command = guidance->plan[k];
        kg_model_linearise(
            conditions, &disturbance, guidance->point[k], &qp->stage[k], guidance->point[k + 1]);
        kg_drift_fade(&disturbance, KG_STAGE_TIME);
    }
}

void kg_guidance_aim(kg_guidance *guidance, const kg_conditions *conditions, int k,
    const kg_real before[KG_MOTIONS + 1], const kg_real aim[KG_MOTIONS + 1])
{
    kg_model_rows(conditions, &guidance->start.disturbance, guidance->point[k + 1], aim,
        aim[KG_TURN] - before[KG_TURN], &guidance->qp.stage[k]);
}

kg_status kg_guidance_optimise(kg_guidance *guidance, kg_work *work)
{
    const kg_status status =
        kg_solver_solve(&guidance->solver, &guidance->qp, guidance->plan, work);
    if (status & KG_SOLVER_FAILED) {
        kg_guidance_forget(guidance);
        kg_qp_nominal_plan(&guidance->qp, guidance->plan);
    }
    return status;
}

KG_RARE void kg_guidance_show(const kg_guidance *guidance, kg_plan *plan)
{
    kg_real deviation[KG_QP_STATES + 1] = {0}, rows[KG_ROWS];
    memcpy(plan->states[0], guidance->point[0], sizeof plan->states[0]);
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_stage *stage = &guidance->qp.stage[k];
        plan->commands[k] = guidance->plan[k] / guidance->gain;
        deviation[KG_QP_STATES] = guidance->plan[k] - stage->command;
        kg_stage_forward(stage, deviation, rows);
        for (int i = 0; i < KG_STATES; i++) {
            plan->states[k + 1][i] = guidance->point[k + 1][i] + deviation[i];
        }
    }
}

KG_RARE void kg_guidance_load(kg_guidance *guidance, const kg_guidance_request *request)
{
    const kg_conditions conditions = kg_requested_conditions(request);
    kg_outlook start = {.disturbance = {request->speed_ratio, request->drift, request->aloft_wind,
                            request->aloft_speed, request->aloft_wind > 0}};
    memcpy(start.point, request->start, sizeof start.point);
    memcpy(guidance->plan, request->guess, sizeof guidance->plan);
    kg_guidance_roll_out(
        guidance, &conditions, &start, request->previous_command, request->rate_limit);
    for (int k = 0; k < KG_HORIZON; k++) {
        kg_guidance_aim(
            guidance, &conditions, k, request->path_states[k], request->path_states[k + 1]);
    }
}

KG_RARE kg_status kg_guidance_solve(
    kg_guidance *guidance, const kg_guidance_request *request, kg_guidance_solution *solution)
{
    kg_guidance_load(guidance, request);
    kg_guidance_forget(guidance);
    const kg_status status = kg_guidance_optimise(guidance, NULL);
    memcpy(solution->commands, guidance->plan, sizeof solution->commands);
    solution->iterations = guidance->solver.iterations;
    return status;
}
