/* Parameters on their way from the main loop to a step in an interrupt, with no lock. */
#ifndef PAPER_MAILBOX_H
#define PAPER_MAILBOX_H

#include "paper_math.h"

/* Its state stands in paper.h, so that the caller can own it. */

paper_status paper_mailbox_post(paper_mailbox *mailbox, const paper_parameters *parameters);

/* Returns whether any were posted. It then replaces each parameter whose posted value is finite. */
bool paper_mailbox_take(paper_mailbox *mailbox, paper_parameters *parameters);

#endif
