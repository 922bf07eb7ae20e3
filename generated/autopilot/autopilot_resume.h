/* What this scheme does around a saved state, besides copying the numbers of its tables. */
#ifndef AUTOPILOT_RESUME_H
#define AUTOPILOT_RESUME_H

#include "autopilot_cascade.h"
#include "autopilot_outage.h"

void autopilot_resume_summarise(const autopilot_controller *controller, autopilot_summary *summary);

/* Before the numbers are read: whatever is not among them starts afresh. */
void autopilot_resume_clear(autopilot_controller *controller);

/* After they are read: works out what follows from them, and allows for the outage. */
void autopilot_resume_flight(autopilot_controller *controller, const autopilot_summary *summary, autopilot_outage outage);

#endif
