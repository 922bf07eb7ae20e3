/*
 * The outer loop: a plan for the steering, within the actuator's travel and speed.
 *
 * The problem is linearised about the last plan, flown from where the kite will be. So it holds far
 * from the path too, and each new plan is one more Gauss-Newton step on the nonlinear problem.
 */
#ifndef PUMPING_GUIDANCE_H
#define PUMPING_GUIDANCE_H

#include "pumping_model.h"
#include "pumping_predictor.h"
#include "pumping_qp.h"
#include "pumping_solver.h"
#include "pumping_work.h"

/* Its state stands in pumping.h, so that the caller can own it. */

static inline pumping_real *pumping_guidance_steering(pumping_guidance *guidance)
{
    return guidance->plan;
}

/* Makes the next solve a cold one. */
void pumping_guidance_forget(pumping_guidance *guidance);

/* Moves the plan on by `time` seconds, which are at most one stage. */
void pumping_guidance_age(pumping_guidance *guidance, pumping_real time);

/* Before the plan is aged: sets each point's heading to what the QP expects, `time` seconds on. */
void pumping_guidance_expect_headings(pumping_guidance *guidance, pumping_real time);

/*
 * Flies the plan through the model. `rate_limit` is the command's, per second. A `feedback` other
 * than 0, in 1/s, corrects the plan on the way toward the expected headings.
 */
void pumping_guidance_roll_out(pumping_guidance *guidance, const pumping_conditions *conditions,
    const pumping_outlook *start, pumping_real previous_command, pumping_real rate_limit, pumping_real feedback);

/* Says where stage k should end, and where the one before it should have. */
void pumping_guidance_aim(pumping_guidance *guidance, const pumping_conditions *conditions, int k,
    const pumping_real before[PUMPING_POINT], const pumping_real aim[PUMPING_POINT]);

/* If the solver fails, the plan stays as it was flown. */
pumping_status pumping_guidance_optimise(pumping_guidance *guidance, pumping_work *work);

/* The last plan, with the states that its QP expects of it. */
void pumping_guidance_show(const pumping_guidance *guidance, pumping_plan *plan);

void pumping_guidance_load(pumping_guidance *guidance, const pumping_guidance_request *request);

#endif
