/* What this scheme does around a saved state, besides copying the numbers of its tables. */
#ifndef KG_RESUME_H
#define KG_RESUME_H

#include "kg_cascade.h"
#include "kg_outage.h"

void kg_resume_summarise(const kg_controller *controller, kg_summary *summary);

/* Before the numbers are read: whatever is not among them starts afresh. */
void kg_resume_clear(kg_controller *controller);

/* After they are read: works out what follows from them, and allows for the outage. */
void kg_resume_flight(kg_controller *controller, const kg_summary *summary, kg_outage outage);

#endif
