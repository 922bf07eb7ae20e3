/* How the flags that a step has collected reach its output. */
#ifndef PAPER_REPORT_H
#define PAPER_REPORT_H

#include "paper_math.h"

static inline void paper_report_status(paper_flags flags, paper_output *output)
{
    output->more_status = (paper_status)((uint64_t)flags >> 32);
    output->status = (paper_status)flags;
    if (output->more_status & PAPER_MORE_FAULTS) {
        output->status |= PAPER_FAULT_IN_MORE;
    }
    output->ok = (output->status & PAPER_FAULTS) == 0;
}

#endif
