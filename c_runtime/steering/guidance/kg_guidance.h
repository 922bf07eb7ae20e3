/*
 * The outer loop: a plan for the steering, within the actuator's travel and speed.
 *
 * The problem is linearised about the last plan, flown from where the kite will be. So it holds far
 * from the path too, and each new plan is one more Gauss-Newton step on the nonlinear problem.
 */
#ifndef KG_GUIDANCE_H
#define KG_GUIDANCE_H

#include "kg_model.h"
#include "kg_predictor.h"
#include "kg_qp.h"
#include "kg_solver.h"
#include "kg_work.h"

/* ---- State ---- */

struct kg_guidance {
    kg_real point[KG_HORIZON + 1][KG_QP_STATES]; /* that qp is linearised about */
    kg_outlook start; /* at the first point */
    kg_qp qp;
#if KG_HAS_INPUTS
    kg_real plan[KG_INPUTS][KG_HORIZON]; /* steering times the gain, then each further share */
    kg_real draft[KG_INPUTS][KG_HORIZON]; /* how far the solver has got, if it is not done */
    int draft_age; /* plans that have been begun with it; zero without one */
#else
    kg_real plan[KG_HORIZON]; /* the command at each stage's end: steering times the gain */
#endif
    kg_real gain; /* the gain that the commands include */
    kg_solver solver;
};

/* ---- Calls ---- */

#if KG_HAS_INPUTS
static inline kg_real *kg_guidance_steering(kg_guidance *guidance)
{
    return guidance->plan[0];
}

/* Call it before a roll-out from `start`. Held commands must stand in the plan. */
void kg_guidance_limit_inputs(kg_guidance *guidance, const kg_real start[KG_POINT],
    const kg_input_limits limits[KG_FURTHER_INPUTS]);

/*
 * As kg_guidance_optimise, but work that is left unfinished stays a draft, and the plan as it was.
 * An early iterate can be far wilder than either the last plan or the optimum. A draft that is
 * older than `patience` plans is taken as it is.
 */
kg_status kg_guidance_draft(kg_guidance *guidance, int patience, kg_work *work);
#else
static inline kg_real *kg_guidance_steering(kg_guidance *guidance)
{
    return guidance->plan;
}
#endif

/* Makes the next solve a cold one. */
void kg_guidance_forget(kg_guidance *guidance);

/* Moves the plan on by `time` seconds, which are at most one stage. */
void kg_guidance_age(kg_guidance *guidance, kg_real time);

/* Before the plan is aged: sets each point's heading to what the QP expects, `time` seconds on. */
void kg_guidance_expect_headings(kg_guidance *guidance, kg_real time);

/*
 * Flies the plan through the model. `rate_limit` is the command's, per second. A `feedback` other
 * than 0, in 1/s, corrects the plan on the way toward the expected headings.
 */
void kg_guidance_roll_out(kg_guidance *guidance, const kg_conditions *conditions,
    const kg_outlook *start, kg_real previous_command, kg_real rate_limit, kg_real feedback);

/* Says where stage k should end, and where the one before it should have. */
void kg_guidance_aim(kg_guidance *guidance, const kg_conditions *conditions, int k,
    const kg_real before[KG_POINT], const kg_real aim[KG_POINT]);

/* If the solver fails, the plan stays as it was flown. */
kg_status kg_guidance_optimise(kg_guidance *guidance, kg_work *work);

/* The last plan, with the states that its QP expects of it. */
void kg_guidance_show(const kg_guidance *guidance, kg_plan *plan);

void kg_guidance_load(kg_guidance *guidance, const kg_guidance_request *request);

#endif
