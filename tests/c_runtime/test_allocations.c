/* Counts the whole process's allocations, by standing in for glibc's functions. */
#include <errno.h>
#include <math.h>
#include <stdio.h>

#include "kg.h"

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *old, size_t size);
void *__libc_memalign(size_t alignment, size_t size);

static int allocations;

void *malloc(size_t size)
{
    allocations++;
    return __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
    allocations++;
    return __libc_calloc(count, size);
}

void *realloc(void *old, size_t size)
{
    allocations++;
    return __libc_realloc(old, size);
}

void *aligned_alloc(size_t alignment, size_t size)
{
    allocations++;
    return __libc_memalign(alignment, size);
}

int posix_memalign(void **memory, size_t alignment, size_t size)
{
    *memory = aligned_alloc(alignment, size);
    return *memory != NULL ? 0 : ENOMEM;
}

/* Some start too far off for a solver's arithmetic. A good one follows each. */
static int count_failed_solves(kg_guidance *guidance, kg_parameters parameters)
{
    const double azimuths[] = {NAN, INFINITY, 1e3, 1e6, 1e12, 1e30, 1e100, 1e200, 1e308};
    kg_guidance_request request = {.parameters = parameters, .line_length = 90, .rate_limit = 1};
    kg_guidance_solution solution;
    int failed = 0;
    request.start[0] = 0.5;
    for (size_t i = 0; i < sizeof azimuths / sizeof *azimuths; i++) {
        request.start[1] = azimuths[i];
        failed += (kg_guidance_solve(guidance, &request, &solution) & KG_SOLVER_FAILED) != 0;
        request.start[1] = 0.1;
        if (kg_guidance_solve(guidance, &request, &solution) & KG_SOLVER_FAILED) {
            puts("a failure has stuck");
        }
    }
    return failed;
}

/* A start, a long gap in the measurements, and their return. */
static kg_status fly(kg_controller *controller)
{
    kg_status statuses = KG_OK;
    for (int step = 0; step < 300; step++) {
        kg_input input = {.theta = 0.5, .line_length = 90, .heading = 1.5, .has_heading = true};
        kg_output output;
        input.phi = step < 50 || step > 250 ? 1e-3 * step : NAN;
        kg_step(controller, &input, &output);
        statuses |= output.status;
    }
    return statuses;
}

int main(void)
{
    static kg_controller controller;
    static kg_guidance guidance;
    allocations = 0;
    if (kg_init(&controller) != KG_OK || kg_guidance_init(&guidance) != KG_OK) {
        return 1;
    }
    const int in_init = allocations;
    const int failed = count_failed_solves(&guidance, kg_get_parameters(&controller));
    const kg_status statuses = fly(&controller);
    kg_reset(&controller, NULL, true);
    printf("%d %d %d %d\n", in_init, allocations - in_init, failed, (int)statuses);
    kg_guidance_free(&guidance);
    kg_free(&controller);
    return 0;
}
