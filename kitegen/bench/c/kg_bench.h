/* What the parts of `kitegen bench` share. None of them is part of a build. */
#ifndef KG_BENCH_H
#define KG_BENCH_H

#include "kg_guidance.h"

/* Of a plan. Python is told this number by harness.py. */
#define KG_PLAN_LENGTH (sizeof(((kg_guidance *)NULL)->plan) / sizeof(kg_real))

/* ---- For Python ---- */

/* The outcome of one timed solve. */
typedef struct {
    kg_real commands[KG_PLAN_LENGTH]; /* one input after the other */
    int64_t elapsed_ns;
    int iterations;
    kg_status status; /* KG_SOLVER_FAILED if a peer did not claim success */
} kg_timed;

int64_t kg_nanoseconds(void);
void kg_time_nothing(int count, int64_t elapsed_ns[]);
void kg_time_solves(kg_guidance *guidance, const kg_guidance_request requests[], int count,
    bool warm, kg_timed results[]);
void kg_time_floor(
    kg_guidance *guidance, const kg_guidance_request requests[], int count, kg_timed results[]);
void kg_time_steps(kg_controller *controller, const kg_input inputs[], int count,
    kg_output outputs[], int64_t elapsed_ns[]);

/* ---- End ---- */

#endif
