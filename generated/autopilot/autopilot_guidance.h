/*
 * The outer loop: a plan for the steering, within the actuator's travel and speed.
 *
 * The problem is linearised about the last plan, flown from where the kite will be. So it holds far
 * from the path too, and each new plan is one more Gauss-Newton step on the nonlinear problem.
 */
#ifndef AUTOPILOT_GUIDANCE_H
#define AUTOPILOT_GUIDANCE_H

#include "autopilot_model.h"
#include "autopilot_predictor.h"
#include "autopilot_qp.h"
#include "autopilot_solver.h"
#include "autopilot_work.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

static inline autopilot_real *autopilot_guidance_steering(autopilot_guidance *guidance)
{
    return guidance->plan;
}

/* Makes the next solve a cold one. */
void autopilot_guidance_forget(autopilot_guidance *guidance);

/* Moves the plan on by `time` seconds, which are at most one stage. */
void autopilot_guidance_age(autopilot_guidance *guidance, autopilot_real time);

/* Before the plan is aged: sets each point's heading to what the QP expects, `time` seconds on. */
void autopilot_guidance_expect_headings(autopilot_guidance *guidance, autopilot_real time);

/*
 * Flies the plan through the model. `rate_limit` is the command's, per second. A `feedback` other
 * than 0, in 1/s, corrects the plan on the way toward the expected headings.
 */
void autopilot_guidance_roll_out(autopilot_guidance *guidance, const autopilot_conditions *conditions,
    const autopilot_outlook *start, autopilot_real previous_command, autopilot_real rate_limit, autopilot_real feedback);

/* Says where stage k should end, and where the one before it should have. */
void autopilot_guidance_aim(autopilot_guidance *guidance, const autopilot_conditions *conditions, int k,
    const autopilot_real before[AUTOPILOT_POINT], const autopilot_real aim[AUTOPILOT_POINT]);

/* If the solver fails, the plan stays as it was flown. */
autopilot_status autopilot_guidance_optimise(autopilot_guidance *guidance, autopilot_work *work);

/* The last plan, with the states that its QP expects of it. */
void autopilot_guidance_show(const autopilot_guidance *guidance, autopilot_plan *plan);

void autopilot_guidance_load(autopilot_guidance *guidance, const autopilot_guidance_request *request);

#endif
