#include "kg_guidance.h"

#include "kg_estimator.h"

#if KG_HAS_INPUTS
enum { DEVIATIONS = KG_QP_STATES + KG_INPUTS };
#else
enum { DEVIATIONS = KG_QP_STATES + 1 };
#endif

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
#if KG_HAS_INPUTS
    guidance->draft_age = 0;
#endif
    kg_solver_forget(&guidance->solver);
}

static void age(kg_real commands[KG_HORIZON], kg_real time)
{
    for (int k = 0; k + 1 < KG_HORIZON; k++) {
        commands[k] += time / KG_STAGE_TIME * (commands[k + 1] - commands[k]);
    }
}

void kg_guidance_age(kg_guidance *guidance, kg_real time)
{
#if KG_HAS_INPUTS
    for (int i = 0; i < KG_INPUTS; i++) {
        age(guidance->plan[i], time);
        age(guidance->draft[i], time);
    }
    guidance->draft_age += guidance->draft_age > 0;
#else
    age(guidance->plan, time);
#endif
}

#if KG_HAS_INPUTS
void kg_guidance_limit_inputs(kg_guidance *guidance, const kg_real start[KG_POINT],
    const kg_input_limits limits[KG_FURTHER_INPUTS])
{
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        const kg_real lowest = limits[j].lowest, highest = limits[j].highest;
        guidance->qp.limits[1 + j] = (kg_limits){
            .previous_command = kg_clamp(start[KG_FIRST_INPUT + j], lowest, highest),
            .lowest = lowest,
            .highest = highest,
            .max_change = kg_clamp(limits[j].rate * KG_STAGE_TIME, 0, 2 * (highest - lowest)),
            .held = (int)kg_clamp(limits[j].held, 0, KG_HORIZON),
        };
        kg_limits_apply(&guidance->qp.limits[1 + j], guidance->plan[1 + j]);
        memcpy(guidance->draft[1 + j], guidance->plan[1 + j],
            (size_t)guidance->qp.limits[1 + j].held * sizeof(kg_real));
    }
}
#endif

/* Carries the plan's deviation from the guess through stage k. */
static KG_RARE KG_ONE_COPY void deviate(
    const kg_guidance *guidance, int k, kg_real deviation[DEVIATIONS])
{
    const kg_stage *stage = &guidance->qp.stage[k];
    kg_real rows[KG_ROWS];
#if KG_HAS_INPUTS
    for (int i = 0; i < KG_INPUTS; i++) {
        deviation[KG_QP_STATES + i] = guidance->plan[i][k] - stage->command[i];
    }
#else
    deviation[KG_QP_STATES] = guidance->plan[k] - stage->command;
#endif
    kg_stage_forward(stage, deviation, rows);
}

KG_RARE void kg_guidance_expect_headings(kg_guidance *guidance, kg_real time)
{
    kg_real deviation[DEVIATIONS] = {0};
    for (int k = 0; k < KG_HORIZON; k++) {
        kg_real *now = &guidance->point[k][KG_HEADING], *next = &guidance->point[k + 1][KG_HEADING];
        deviate(guidance, k, deviation);
        *next += deviation[KG_HEADING];
        *now += time / KG_STAGE_TIME * (*next - *now);
    }
}

/* Corrects the steering of stage k, within the limits. */
static KG_RARE KG_ONE_COPY void correct(kg_guidance *guidance, int k, kg_real correction)
{
    correction = kg_is_finite(correction) ? correction : 0;
#if KG_HAS_INPUTS
    kg_real *plan = guidance->plan[0];
    plan[k] = kg_limits_nearest(&guidance->qp.limits[0], plan[k - 1], plan[k] + correction);
#else
    kg_real *plan = guidance->plan;
    plan[k] = kg_qp_nearest(&guidance->qp, plan[k - 1], plan[k] + correction);
#endif
}

void kg_guidance_roll_out(kg_guidance *guidance, const kg_conditions *conditions,
    const kg_outlook *start, kg_real previous_command, kg_real rate_limit, kg_real feedback)
{
    kg_qp *qp = &guidance->qp;
#if KG_HAS_INPUTS
    kg_limits *steering = &qp->limits[0];
#else
    kg_qp *steering = qp;
#endif
    guidance->start = *start;
    guidance->gain = conditions->parameters.gain;
    steering->highest = kg_abs(conditions->parameters.gain) * KG_STEERING_LIMIT;
#if KG_HAS_KINEMATIC
    if (start->disturbance.is_aloft) { /* Hard steering brakes a kite that is slow already. */
        rate_limit = kg_min(rate_limit, steering->highest / KG_ALOFT_SWING);
        steering->highest = kg_clamp(
            kg_abs(previous_command), KG_ALOFT_TRAVEL * steering->highest, steering->highest);
    }
#endif
    steering->lowest = -steering->highest;
    steering->previous_command = kg_clamp(previous_command, steering->lowest, steering->highest);
    steering->max_change = kg_clamp(rate_limit * KG_STAGE_TIME, 0, 4 * steering->highest);
#if KG_HAS_INPUTS
    qp->serial++;
    steering->held = 0;
    kg_limits_apply(steering, guidance->plan[0]);
#else
    kg_qp_limit(qp, guidance->plan);
#endif

    kg_disturbance disturbance = start->disturbance;
    /* Only the turn from the start on is held, so whole turns of the heading do not matter. */
    const kg_real offset = start->point[KG_HEADING] - guidance->point[0][KG_HEADING];
    memcpy(guidance->point[0], start->point, sizeof start->point);
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_real expected = guidance->point[k + 1][KG_HEADING];
#if KG_HAS_INPUTS
        for (int i = 0; i < KG_INPUTS; i++) {
            qp->stage[k].command[i] = guidance->plan[i][k];
        }
#else
        qp->stage[k].command = guidance->plan[k];
#endif
        kg_model_linearise(
            conditions, &disturbance, guidance->point[k], &qp->stage[k], guidance->point[k + 1]);
        kg_drift_fade(&disturbance, KG_STAGE_TIME);
        if (feedback != 0 && k + 1 < KG_HORIZON) {
            const kg_real error = expected + offset - guidance->point[k + 1][KG_HEADING];
            correct(guidance, k + 1, feedback * error);
        }
    }
}

void kg_guidance_aim(kg_guidance *guidance, const kg_conditions *conditions, int k,
    const kg_real before[KG_POINT], const kg_real aim[KG_POINT])
{
#if KG_HAS_INPUTS
    kg_real with_changes[KG_QP_STATES];
    memcpy(with_changes, aim, KG_POINT * sizeof aim[0]);
    for (int i = 0; i < KG_INPUTS; i++) {
        with_changes[KG_TURN_CHANGE + i] = aim[KG_TURN + i] - before[KG_TURN + i];
    }
    aim = with_changes;
#endif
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

#if KG_HAS_INPUTS
kg_status kg_guidance_draft(kg_guidance *guidance, int patience, kg_work *work)
{
    kg_real flown[KG_INPUTS][KG_HORIZON];
    memcpy(flown, guidance->plan, sizeof flown);
    if (guidance->draft_age > 0) {
        memcpy(guidance->plan, guidance->draft, sizeof flown);
    }
    const kg_status status = kg_guidance_optimise(guidance, work);
    const int age = guidance->draft_age > 0 ? guidance->draft_age : 1;
    guidance->draft_age = (status & KG_WORK_DEFERRED) && age <= patience ? age : 0;
    if (guidance->draft_age > 0) {
        memcpy(guidance->draft, guidance->plan, sizeof flown);
        memcpy(guidance->plan, flown, sizeof flown);
    }
    return status;
}
#endif

KG_RARE void kg_guidance_show(const kg_guidance *guidance, kg_plan *plan)
{
    kg_real deviation[DEVIATIONS] = {0};
    memcpy(plan->states[0], guidance->point[0], sizeof plan->states[0]);
    for (int k = 0; k < KG_HORIZON; k++) {
#if KG_HAS_INPUTS
        plan->commands[k] = guidance->plan[0][k] / guidance->gain;
        for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
            plan->inputs[j][k] = kg_input_nominal[j] + kg_input_scale[j] * guidance->plan[1 + j][k];
        }
#else
        plan->commands[k] = guidance->plan[k] / guidance->gain;
#endif
        deviate(guidance, k, deviation);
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
#if KG_HAS_INPUTS
    kg_guidance_limit_inputs(guidance, start.point, request->input_limits);
#endif
    kg_guidance_roll_out(
        guidance, &conditions, &start, request->previous_command, request->rate_limit, 0);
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
