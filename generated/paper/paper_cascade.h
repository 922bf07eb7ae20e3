/* The blocks that make up a controller, for paper.c to put together. */
#ifndef PAPER_CASCADE_H
#define PAPER_CASCADE_H

#include "paper_adaptation.h"
#include "paper_estimator.h"
#include "paper_guidance.h"
#include "paper_history.h"
#include "paper_mailbox.h"
#include "paper_mode.h"
#include "paper_monitor.h"
#include "paper_screen.h"

/* Its state stands in paper.h, so that the caller can own it. */

/* The public calls are declared in paper.h. */

/* Forgets the flight, but for its parameters and its path. */
void paper_cascade_clear(paper_controller *controller, bool adapt);

#endif
