/* Times a build's own solver and its whole step. */
#define _POSIX_C_SOURCE 199309L
#include <time.h>

#include "kg_bench.h"

int64_t kg_nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

/* What the clock itself adds to every time. */
void kg_time_nothing(int count, int64_t elapsed_ns[])
{
    for (int i = 0; i < count; i++) {
        const int64_t start = kg_nanoseconds();
        elapsed_ns[i] = kg_nanoseconds() - start;
    }
}

/* Solves the requests in order. A time runs from the linearised problem to the commands. */
void kg_time_solves(kg_guidance *guidance, const kg_guidance_request requests[], int count,
    bool warm, kg_timed results[])
{
    for (int i = 0; i < count; i++) {
        kg_guidance_load(guidance, &requests[i]);
        if (!warm || i == 0) {
            kg_guidance_forget(guidance);
        }
        const int64_t start = kg_nanoseconds();
        const kg_status status = kg_guidance_optimise(guidance, NULL);
        results[i].elapsed_ns = kg_nanoseconds() - start;
        memcpy(results[i].commands, guidance->plan, sizeof results[i].commands);
        results[i].iterations = guidance->solver.iterations;
        results[i].status = status;
    }
}

void kg_time_steps(kg_controller *controller, const kg_input inputs[], int count,
    kg_output outputs[], int64_t elapsed_ns[])
{
    for (int i = 0; i < count; i++) {
        const int64_t start = kg_nanoseconds();
        kg_step(controller, &inputs[i], &outputs[i]);
        elapsed_ns[i] = kg_nanoseconds() - start;
    }
}
