/* What this scheme does around a saved state, besides copying the numbers of its tables. */
#ifndef PUMPING_RESUME_H
#define PUMPING_RESUME_H

#include "pumping_cascade.h"
#include "pumping_outage.h"

void pumping_resume_summarise(const pumping_controller *controller, pumping_summary *summary);

/* Before the numbers are read: whatever is not among them starts afresh. */
void pumping_resume_clear(pumping_controller *controller);

/* After they are read: works out what follows from them, and allows for the outage. */
void pumping_resume_flight(pumping_controller *controller, const pumping_summary *summary, pumping_outage outage);

#endif
