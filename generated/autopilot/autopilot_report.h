/* How the flags that a step has collected reach its output. */
#ifndef AUTOPILOT_REPORT_H
#define AUTOPILOT_REPORT_H

#include "autopilot_math.h"

static inline void autopilot_report_status(autopilot_flags flags, autopilot_output *output)
{
    output->more_status = (autopilot_status)((uint64_t)flags >> 32);
    output->status = (autopilot_status)flags;
    if (output->more_status & AUTOPILOT_MORE_FAULTS) {
        output->status |= AUTOPILOT_FAULT_IN_MORE;
    }
    output->ok = (output->status & AUTOPILOT_FAULTS) == 0;
}

#endif
