#include "pumping_guidance.h"

#include "pumping_estimator.h"

enum { DEVIATIONS = PUMPING_QP_STATES + 1 };

pumping_status pumping_guidance_init(pumping_guidance *guidance)
{
    memset(guidance, 0, sizeof *guidance);
    return pumping_solver_init(&guidance->solver);
}

void pumping_guidance_free(pumping_guidance *guidance)
{
    pumping_solver_free(&guidance->solver);
}

void pumping_guidance_forget(pumping_guidance *guidance)
{
    pumping_solver_forget(&guidance->solver);
}

static void age(pumping_real commands[PUMPING_HORIZON], pumping_real time)
{
    for (int k = 0; k + 1 < PUMPING_HORIZON; k++) {
        commands[k] += time / PUMPING_STAGE_TIME * (commands[k + 1] - commands[k]);
    }
}

void pumping_guidance_age(pumping_guidance *guidance, pumping_real time)
{
    age(guidance->plan, time);
}

/* Carries the plan's deviation from the guess through stage k. */
static PUMPING_RARE PUMPING_ONE_COPY void deviate(
    const pumping_guidance *guidance, int k, pumping_real deviation[DEVIATIONS])
{
    const pumping_stage *stage = &guidance->qp.stage[k];
    pumping_real rows[PUMPING_ROWS];
    deviation[PUMPING_QP_STATES] = guidance->plan[k] - stage->command;
    pumping_stage_forward(stage, deviation, rows);
}

PUMPING_RARE void pumping_guidance_expect_headings(pumping_guidance *guidance, pumping_real time)
{
    pumping_real deviation[DEVIATIONS] = {0};
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        pumping_real *now = &guidance->point[k][PUMPING_HEADING], *next = &guidance->point[k + 1][PUMPING_HEADING];
        deviate(guidance, k, deviation);
        *next += deviation[PUMPING_HEADING];
        *now += time / PUMPING_STAGE_TIME * (*next - *now);
    }
}

/* Corrects the steering of stage k, within the limits. */
static PUMPING_RARE PUMPING_ONE_COPY void correct(pumping_guidance *guidance, int k, pumping_real correction)
{
    correction = pumping_is_finite(correction) ? correction : 0;
    pumping_real *plan = guidance->plan;
    plan[k] = pumping_qp_nearest(&guidance->qp, plan[k - 1], plan[k] + correction);
}

void pumping_guidance_roll_out(pumping_guidance *guidance, const pumping_conditions *conditions,
    const pumping_outlook *start, pumping_real previous_command, pumping_real rate_limit, pumping_real feedback)
{
    pumping_qp *qp = &guidance->qp;
    pumping_qp *steering = qp;
    guidance->start = *start;
    guidance->gain = conditions->parameters.gain;
    steering->highest = pumping_abs(conditions->parameters.gain) * PUMPING_STEERING_LIMIT;
    if (start->disturbance.is_aloft) { /* Hard steering brakes a kite that is slow already. */
        rate_limit = pumping_min(rate_limit, steering->highest / PUMPING_ALOFT_SWING);
        steering->highest = pumping_clamp(
            pumping_abs(previous_command), PUMPING_ALOFT_TRAVEL * steering->highest, steering->highest);
    }
    steering->lowest = -steering->highest;
    steering->previous_command = pumping_clamp(previous_command, steering->lowest, steering->highest);
    steering->max_change = pumping_clamp(rate_limit * PUMPING_STAGE_TIME, 0, 4 * steering->highest);
    pumping_qp_limit(qp, guidance->plan);

    pumping_disturbance disturbance = start->disturbance;
    /* Only the turn from the start on is held, so whole turns of the heading do not matter. */
    const pumping_real offset = start->point[PUMPING_HEADING] - guidance->point[0][PUMPING_HEADING];
    memcpy(guidance->point[0], start->point, sizeof start->point);
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        const pumping_real expected = guidance->point[k + 1][PUMPING_HEADING];
        qp->stage[k].command = guidance->plan[k];
        pumping_model_linearise(
            conditions, &disturbance, guidance->point[k], &qp->stage[k], guidance->point[k + 1]);
        pumping_drift_fade(&disturbance, PUMPING_STAGE_TIME);
        if (feedback != 0 && k + 1 < PUMPING_HORIZON) {
            const pumping_real error = expected + offset - guidance->point[k + 1][PUMPING_HEADING];
            correct(guidance, k + 1, feedback * error);
        }
    }
}

void pumping_guidance_aim(pumping_guidance *guidance, const pumping_conditions *conditions, int k,
    const pumping_real before[PUMPING_POINT], const pumping_real aim[PUMPING_POINT])
{
    pumping_model_rows(conditions, &guidance->start.disturbance, guidance->point[k + 1], aim,
        aim[PUMPING_TURN] - before[PUMPING_TURN], &guidance->qp.stage[k]);
}

pumping_status pumping_guidance_optimise(pumping_guidance *guidance, pumping_work *work)
{
    const pumping_status status =
        pumping_solver_solve(&guidance->solver, &guidance->qp, guidance->plan, work);
    if (status & PUMPING_SOLVER_FAILED) {
        pumping_guidance_forget(guidance);
        pumping_qp_nominal_plan(&guidance->qp, guidance->plan);
    }
    return status;
}

PUMPING_RARE void pumping_guidance_show(const pumping_guidance *guidance, pumping_plan *plan)
{
    pumping_real deviation[DEVIATIONS] = {0};
    memcpy(plan->states[0], guidance->point[0], sizeof plan->states[0]);
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        plan->commands[k] = guidance->plan[k] / guidance->gain;
        deviate(guidance, k, deviation);
        for (int i = 0; i < PUMPING_STATES; i++) {
            plan->states[k + 1][i] = guidance->point[k + 1][i] + deviation[i];
        }
    }
}

PUMPING_RARE void pumping_guidance_load(pumping_guidance *guidance, const pumping_guidance_request *request)
{
    const pumping_conditions conditions = pumping_requested_conditions(request);
    pumping_outlook start = {.disturbance = {request->speed_ratio, request->drift, request->aloft_wind,
                            request->aloft_speed, request->aloft_wind > 0}};
    memcpy(start.point, request->start, sizeof start.point);
    memcpy(guidance->plan, request->guess, sizeof guidance->plan);
    pumping_guidance_roll_out(
        guidance, &conditions, &start, request->previous_command, request->rate_limit, 0);
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        pumping_guidance_aim(
            guidance, &conditions, k, request->path_states[k], request->path_states[k + 1]);
    }
}

PUMPING_RARE pumping_status pumping_guidance_solve(
    pumping_guidance *guidance, const pumping_guidance_request *request, pumping_guidance_solution *solution)
{
    pumping_guidance_load(guidance, request);
    pumping_guidance_forget(guidance);
    const pumping_status status = pumping_guidance_optimise(guidance, NULL);
    memcpy(solution->commands, guidance->plan, sizeof solution->commands);
    solution->iterations = guidance->solver.iterations;
    return status;
}
