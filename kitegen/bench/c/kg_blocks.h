/* Times the calls that the cascade makes, through macros that bench/step.py puts ahead of it. */
#ifndef KG_BLOCKS_H
#define KG_BLOCKS_H

#include "kg_bench.h"

/* ---- For Python ---- */

/* For each step and each block, `tallies` gains the nanoseconds and the number of calls. */
void kg_time_blocks(kg_controller *controller, const kg_input inputs[], int count,
    kg_output outputs[], int64_t tallies[], int blocks);

/* ---- End ---- */

int kg_block_enter(int block);
void kg_block_leave(const int *block);

/* GCC's and Clang's extensions let one macro wrap a call of any type, void included. */
#define KG_TIMED(block, call) \
    __extension__({ \
        __attribute__((cleanup(kg_block_leave), unused)) const int open = kg_block_enter(block); \
        call; \
    })

#endif
