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

/* They are the public ones, in paper.h. */

#endif
