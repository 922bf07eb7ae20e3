#include "kg_input_plan.h"

void kg_input_plan_begin(kg_guidance *guidance, const kg_inputs *inputs,
    const kg_conditions *conditions, const kg_real start[KG_POINT])
{
    kg_input_limits limits[KG_FURTHER_INPUTS];
    kg_inputs_limits(inputs, conditions, limits);
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        for (int k = 0; k < (int)limits[j].held && k < KG_HORIZON; k++) {
            const kg_real time = conditions->parameters.delay + KG_STAGE_TIME * (kg_real)(k + 1);
            guidance->plan[1 + j][k] = kg_inputs_share(inputs, j, time);
        }
    }
    kg_guidance_limit_inputs(guidance, start, limits);
}

/* The share of further input j, `time` seconds after the plan's start. */
static kg_real planned(const kg_guidance *guidance, int j, kg_real time)
{
    const kg_real place = kg_clamp(time / KG_STAGE_TIME, 0, KG_HORIZON),
                  *plan = guidance->plan[1 + j];
    const int k = (int)place - (place == KG_HORIZON);
    const kg_real before = k > 0 ? plan[k - 1] : guidance->qp.limits[1 + j].previous_command;
    return before + (place - (kg_real)k) * (plan[k] - before);
}
void kg_input_plan_send(const kg_guidance *guidance, int age, kg_inputs *inputs,
    const kg_conditions *conditions, kg_output *output)
{
    kg_real wanted[KG_FURTHER_INPUTS] = {0};
    for (int j = 0; guidance != NULL && j < KG_FURTHER_INPUTS; j++) {
        wanted[j] =
            planned(guidance, j, kg_inputs_lead(j, conditions) + KG_SAMPLE_TIME * (kg_real)age);
    }
    kg_inputs_send(inputs, conditions, wanted, output);
}
