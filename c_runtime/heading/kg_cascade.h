/* The blocks that make up a controller, for kg.c to put together. */
#ifndef KG_CASCADE_H
#define KG_CASCADE_H

#include "kg_adaptation.h"
#include "kg_estimator.h"
#include "kg_guidance.h"
#include "kg_history.h"
#include "kg_mailbox.h"
#include "kg_mode.h"
#include "kg_monitor.h"
#include "kg_screen.h"

/* ---- State ---- */

struct kg_controller {
    uint32_t mark; /* KG_INITIALISED, and then KG_READY */
    int32_t budget; /* the work that one step may do: see kg_work.h */
    kg_mode mode;
    kg_mailbox mailbox;
    kg_screen screen;
    kg_estimator estimator;
    kg_adaptation adaptation;
    kg_history history;
    kg_monitor monitor;
    kg_guidance guidance;
    bool path_changed; /* since the last output */
};

/* ---- Calls ---- */

/* The public calls are declared in kg.h. */

/* Forgets the flight, but for its parameters and its path. */
void kg_cascade_clear(kg_controller *controller, bool adapt);

#endif
