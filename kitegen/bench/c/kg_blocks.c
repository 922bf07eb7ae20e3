/* The tallies behind KG_TIMED. The cascade passes no context, so they have to be global. */
#include "kg_blocks.h"

static int64_t *tally; /* of the step under way, or NULL */
static int64_t start_ns;
static int depth; /* A call nested in another's arguments counts toward the outer one. */

int kg_block_enter(int block)
{
    if (depth++ == 0) {
        start_ns = kg_nanoseconds();
    }
    return block;
}

void kg_block_leave(const int *block)
{
    if (--depth == 0 && tally != NULL) {
        const int64_t elapsed_ns = kg_nanoseconds() - start_ns;
        tally[2 * *block] += elapsed_ns;
        tally[2 * *block + 1]++;
    }
}

void kg_time_blocks(kg_controller *controller, const kg_input inputs[], int count,
    kg_output outputs[], int64_t tallies[], int blocks)
{
    for (int i = 0; i < count; i++) {
        tally = &tallies[2 * blocks * i];
        kg_step(controller, &inputs[i], &outputs[i]);
    }
    tally = NULL;
}
