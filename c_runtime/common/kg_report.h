/* How the flags that a step has collected reach its output. */
#ifndef KG_REPORT_H
#define KG_REPORT_H

#include "kg_math.h"

static inline void kg_report_status(kg_flags flags, kg_output *output)
{
    output->more_status = (kg_status)((uint64_t)flags >> 32);
    output->status = (kg_status)flags;
    if (output->more_status & KG_MORE_FAULTS) {
        output->status |= KG_FAULT_IN_MORE;
    }
    output->ok = (output->status & KG_FAULTS) == 0;
}

#endif
