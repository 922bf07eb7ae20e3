/* Parameters on their way from the main loop to a step in an interrupt, with no lock. */
#ifndef PUMPING_MAILBOX_H
#define PUMPING_MAILBOX_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

pumping_status pumping_mailbox_post(pumping_mailbox *mailbox, const pumping_parameters *parameters);

/* Returns whether any were posted. It then replaces each parameter whose posted value is finite. */
bool pumping_mailbox_take(pumping_mailbox *mailbox, pumping_parameters *parameters);

#endif
