/* Parameters on their way from the main loop to a step in an interrupt, with no lock. */
#ifndef AUTOPILOT_MAILBOX_H
#define AUTOPILOT_MAILBOX_H

#include "autopilot_math.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

autopilot_status autopilot_mailbox_post(autopilot_mailbox *mailbox, const autopilot_parameters *parameters);

/* Returns whether any were posted. It then replaces each parameter whose posted value is finite. */
bool autopilot_mailbox_take(autopilot_mailbox *mailbox, autopilot_parameters *parameters);

#endif
