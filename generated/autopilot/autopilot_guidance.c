#include "autopilot_guidance.h"

#include "autopilot_estimator.h"

enum { DEVIATIONS = AUTOPILOT_QP_STATES + 1 };

autopilot_status autopilot_guidance_init(autopilot_guidance *guidance)
{
    memset(guidance, 0, sizeof *guidance);
    return autopilot_solver_init(&guidance->solver);
}

void autopilot_guidance_free(autopilot_guidance *guidance)
{
    autopilot_solver_free(&guidance->solver);
}

void autopilot_guidance_forget(autopilot_guidance *guidance)
{
    autopilot_solver_forget(&guidance->solver);
}

static void age(autopilot_real commands[AUTOPILOT_HORIZON], autopilot_real time)
{
    for (int k = 0; k + 1 < AUTOPILOT_HORIZON; k++) {
        commands[k] += time / AUTOPILOT_STAGE_TIME * (commands[k + 1] - commands[k]);
    }
}

void autopilot_guidance_age(autopilot_guidance *guidance, autopilot_real time)
{
    age(guidance->plan, time);
}

/* Carries the plan's deviation from the guess through stage k. */
static AUTOPILOT_RARE AUTOPILOT_ONE_COPY void deviate(
    const autopilot_guidance *guidance, int k, autopilot_real deviation[DEVIATIONS])
{
    const autopilot_stage *stage = &guidance->qp.stage[k];
    autopilot_real rows[AUTOPILOT_ROWS];
    deviation[AUTOPILOT_QP_STATES] = guidance->plan[k] - stage->command;
    autopilot_stage_forward(stage, deviation, rows);
}

AUTOPILOT_RARE void autopilot_guidance_expect_headings(autopilot_guidance *guidance, autopilot_real time)
{
    autopilot_real deviation[DEVIATIONS] = {0};
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        autopilot_real *now = &guidance->point[k][AUTOPILOT_HEADING], *next = &guidance->point[k + 1][AUTOPILOT_HEADING];
        deviate(guidance, k, deviation);
        *next += deviation[AUTOPILOT_HEADING];
        *now += time / AUTOPILOT_STAGE_TIME * (*next - *now);
    }
}

/* Corrects the steering of stage k, within the limits. */
static AUTOPILOT_RARE AUTOPILOT_ONE_COPY void correct(autopilot_guidance *guidance, int k, autopilot_real correction)
{
    correction = autopilot_is_finite(correction) ? correction : 0;
    autopilot_real *plan = guidance->plan;
    plan[k] = autopilot_qp_nearest(&guidance->qp, plan[k - 1], plan[k] + correction);
}

void autopilot_guidance_roll_out(autopilot_guidance *guidance, const autopilot_conditions *conditions,
    const autopilot_outlook *start, autopilot_real previous_command, autopilot_real rate_limit, autopilot_real feedback)
{
    autopilot_qp *qp = &guidance->qp;
    autopilot_qp *steering = qp;
    guidance->start = *start;
    guidance->gain = conditions->parameters.gain;
    steering->highest = autopilot_abs(conditions->parameters.gain) * AUTOPILOT_STEERING_LIMIT;
    if (start->disturbance.is_aloft) { /* Hard steering brakes a kite that is slow already. */
        rate_limit = autopilot_min(rate_limit, steering->highest / AUTOPILOT_ALOFT_SWING);
        steering->highest = autopilot_clamp(
            autopilot_abs(previous_command), AUTOPILOT_ALOFT_TRAVEL * steering->highest, steering->highest);
    }
    steering->lowest = -steering->highest;
    steering->previous_command = autopilot_clamp(previous_command, steering->lowest, steering->highest);
    steering->max_change = autopilot_clamp(rate_limit * AUTOPILOT_STAGE_TIME, 0, 4 * steering->highest);
    autopilot_qp_limit(qp, guidance->plan);

    autopilot_disturbance disturbance = start->disturbance;
    /* Only the turn from the start on is held, so whole turns of the heading do not matter. */
    const autopilot_real offset = start->point[AUTOPILOT_HEADING] - guidance->point[0][AUTOPILOT_HEADING];
    memcpy(guidance->point[0], start->point, sizeof start->point);
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        const autopilot_real expected = guidance->point[k + 1][AUTOPILOT_HEADING];
        qp->stage[k].command = guidance->plan[k];
        autopilot_model_linearise(
            conditions, &disturbance, guidance->point[k], &qp->stage[k], guidance->point[k + 1]);
        autopilot_drift_fade(&disturbance, AUTOPILOT_STAGE_TIME);
        if (feedback != 0 && k + 1 < AUTOPILOT_HORIZON) {
            const autopilot_real error = expected + offset - guidance->point[k + 1][AUTOPILOT_HEADING];
            correct(guidance, k + 1, feedback * error);
        }
    }
}

void autopilot_guidance_aim(autopilot_guidance *guidance, const autopilot_conditions *conditions, int k,
    const autopilot_real before[AUTOPILOT_POINT], const autopilot_real aim[AUTOPILOT_POINT])
{
    autopilot_model_rows(conditions, &guidance->start.disturbance, guidance->point[k + 1], aim,
        aim[AUTOPILOT_TURN] - before[AUTOPILOT_TURN], &guidance->qp.stage[k]);
}

autopilot_status autopilot_guidance_optimise(autopilot_guidance *guidance, autopilot_work *work)
{
    const autopilot_status status =
        autopilot_solver_solve(&guidance->solver, &guidance->qp, guidance->plan, work);
    if (status & AUTOPILOT_SOLVER_FAILED) {
        autopilot_guidance_forget(guidance);
        autopilot_qp_nominal_plan(&guidance->qp, guidance->plan);
    }
    return status;
}

AUTOPILOT_RARE void autopilot_guidance_show(const autopilot_guidance *guidance, autopilot_plan *plan)
{
    autopilot_real deviation[DEVIATIONS] = {0};
    memcpy(plan->states[0], guidance->point[0], sizeof plan->states[0]);
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        plan->commands[k] = guidance->plan[k] / guidance->gain;
        deviate(guidance, k, deviation);
        for (int i = 0; i < AUTOPILOT_STATES; i++) {
            plan->states[k + 1][i] = guidance->point[k + 1][i] + deviation[i];
        }
    }
}

AUTOPILOT_RARE void autopilot_guidance_load(autopilot_guidance *guidance, const autopilot_guidance_request *request)
{
    const autopilot_conditions conditions = autopilot_requested_conditions(request);
    autopilot_outlook start = {.disturbance = {request->speed_ratio, request->drift, request->aloft_wind,
                            request->aloft_speed, request->aloft_wind > 0}};
    memcpy(start.point, request->start, sizeof start.point);
    memcpy(guidance->plan, request->guess, sizeof guidance->plan);
    autopilot_guidance_roll_out(
        guidance, &conditions, &start, request->previous_command, request->rate_limit, 0);
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        autopilot_guidance_aim(
            guidance, &conditions, k, request->path_states[k], request->path_states[k + 1]);
    }
}

AUTOPILOT_RARE autopilot_status autopilot_guidance_solve(
    autopilot_guidance *guidance, const autopilot_guidance_request *request, autopilot_guidance_solution *solution)
{
    autopilot_guidance_load(guidance, request);
    autopilot_guidance_forget(guidance);
    const autopilot_status status = autopilot_guidance_optimise(guidance, NULL);
    memcpy(solution->commands, guidance->plan, sizeof solution->commands);
    solution->iterations = guidance->solver.iterations;
    return status;
}
