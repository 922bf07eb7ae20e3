/* Between the guidance and the further inputs: what binds a new plan, and what a plan sends. */
#ifndef KG_INPUT_PLAN_H
#define KG_INPUT_PLAN_H

#include "kg_guidance.h"
#include "kg_inputs.h"

/* Gives a plan from `start` its limits, and the commands that have been sent already. */
void kg_input_plan_begin(kg_guidance *guidance, const kg_inputs *inputs,
    const kg_conditions *conditions, const kg_real start[KG_POINT]);

/* Sends one sample of a plan that is `age` samples old. With NULL, the inputs come to rest. */
void kg_input_plan_send(const kg_guidance *guidance, int age, kg_inputs *inputs,
    const kg_conditions *conditions, kg_output *output);

#endif
