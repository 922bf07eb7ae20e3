/* Parameters on their way from the main loop to a step in an interrupt, with no lock. */
#ifndef KG_MAILBOX_H
#define KG_MAILBOX_H

#include "kg_math.h"

/* ---- State ---- */

/* Only the sender fills it, and only the step empties it. */
typedef struct {
    volatile kg_real value[KG_PARAMETERS];
    volatile unsigned is_full;
    bool is_shut; /* The black box keeps a post that it has not recorded from the running step. */
} kg_mailbox;

/* ---- Calls ---- */

kg_status kg_mailbox_post(kg_mailbox *mailbox, const kg_parameters *parameters);

/* Returns whether any were posted. It then replaces each parameter whose posted value is finite. */
bool kg_mailbox_take(kg_mailbox *mailbox, kg_parameters *parameters);

#endif
