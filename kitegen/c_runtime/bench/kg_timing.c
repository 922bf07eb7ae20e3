/* Times the guidance solver for `kitegen bench`. It is no part of a build. */
#define _POSIX_C_SOURCE 199309L
#include <time.h>

#include "kg_internal.h"

static int64_t nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

/* Solves the requests in order. Each time runs from the linearised problem to the commands.
 */
void kg_time_solves(kg_guidance *guidance, const kg_guidance_request requests[], int count,
    bool warm, kg_guidance_solution solutions[], int64_t elapsed_ns[])
{
    for (int i = 0; i < count; i++) {
        kg_guidance_load(guidance, &requests[i]);
        if (!warm || i == 0) {
            kg_guidance_forget(guidance);
        }
        const int64_t start = nanoseconds();
        kg_guidance_optimise(guidance);
        elapsed_ns[i] = nanoseconds() - start;
        memcpy(solutions[i].commands, guidance->plan, sizeof guidance->plan);
        solutions[i].iterations = guidance->solver.iterations;
    }
}
