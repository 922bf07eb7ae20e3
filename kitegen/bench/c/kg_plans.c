/* Records the guidance problems of a flight of several inputs, and times whole plans. */
#include "kg_bench.h"

/* ---- For Python ---- */

/* The problem of the last plan that the controller has begun. Returns how many it has begun. */
int kg_last_request(kg_guidance_request *request);

void kg_time_plans(
    kg_guidance *guidance, const kg_guidance_request requests[], int count, kg_timed results[]);

/* ---- End ---- */

/* cycle.py gives the guidance's own function this name, so that the cascade calls the one below. */
void kg_guidance_aim_unrecorded(kg_guidance *guidance, const kg_conditions *conditions, int k,
    const kg_real before[KG_POINT], const kg_real aim[KG_POINT]);

static kg_guidance_request recorded;
static int plans;

static void record_start(const kg_guidance *guidance, const kg_conditions *conditions)
{
    const kg_disturbance *disturbance = &guidance->start.disturbance;
    const kg_limits *limits = guidance->qp.limits;
    recorded = (kg_guidance_request){
        .parameters = conditions->parameters,
        .line_length = conditions->line_length,
        .previous_command = limits[0].previous_command,
        .rate_limit = limits[0].max_change / KG_STAGE_TIME,
        .speed_ratio = disturbance->speed_ratio,
        .drift = disturbance->drift,
        .aloft_wind = disturbance->is_aloft ? disturbance->aloft_wind : 0,
        .aloft_speed = disturbance->aloft_speed,
    };
    memcpy(recorded.start, guidance->start.point, sizeof recorded.start);
    memcpy(recorded.guess, guidance->plan, sizeof recorded.guess);
    for (int j = 1; j < KG_INPUTS; j++) {
        recorded.input_limits[j - 1] = (kg_input_limits){limits[j].lowest, limits[j].highest,
            limits[j].max_change / KG_STAGE_TIME, limits[j].held};
    }
    plans++;
}

void kg_guidance_aim(kg_guidance *guidance, const kg_conditions *conditions, int k,
    const kg_real before[KG_POINT], const kg_real aim[KG_POINT])
{
    if (k == 0) {
        record_start(guidance, conditions);
        memcpy(recorded.path_states[0], before, sizeof recorded.path_states[0]);
    }
    memcpy(recorded.path_states[k + 1], aim, sizeof recorded.path_states[0]);
    kg_guidance_aim_unrecorded(guidance, conditions, k, before, aim);
}

int kg_last_request(kg_guidance_request *request)
{
    *request = recorded;
    return plans;
}

/* A time runs from the start and the guess to the commands: roll-out, linearisation and solve. */
void kg_time_plans(
    kg_guidance *guidance, const kg_guidance_request requests[], int count, kg_timed results[])
{
    kg_guidance_forget(guidance);
    for (int i = 0; i < count; i++) {
        const int64_t start = kg_nanoseconds();
        kg_guidance_load(guidance, &requests[i]);
        results[i].status = kg_guidance_optimise(guidance, NULL);
        results[i].elapsed_ns = kg_nanoseconds() - start;
        memcpy(results[i].commands, guidance->plan, sizeof results[i].commands);
        results[i].iterations = guidance->solver.iterations;
    }
}
