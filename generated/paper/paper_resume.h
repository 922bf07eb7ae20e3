/* What this scheme does around a saved state, besides copying the numbers of its tables. */
#ifndef PAPER_RESUME_H
#define PAPER_RESUME_H

#include "paper_cascade.h"
#include "paper_outage.h"

void paper_resume_summarise(const paper_controller *controller, paper_summary *summary);

/* Before the numbers are read: whatever is not among them starts afresh. */
void paper_resume_clear(paper_controller *controller);

/* After they are read: works out what follows from them, and allows for the outage. */
void paper_resume_flight(paper_controller *controller, const paper_summary *summary, paper_outage outage);

#endif
