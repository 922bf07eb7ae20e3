/* How the flags that a step has collected reach its output. */
#ifndef PUMPING_REPORT_H
#define PUMPING_REPORT_H

#include "pumping_math.h"

static inline void pumping_report_status(pumping_flags flags, pumping_output *output)
{
    output->more_status = (pumping_status)((uint64_t)flags >> 32);
    output->status = (pumping_status)flags;
    if (output->more_status & PUMPING_MORE_FAULTS) {
        output->status |= PUMPING_FAULT_IN_MORE;
    }
    output->ok = (output->status & PUMPING_FAULTS) == 0;
}

#endif
