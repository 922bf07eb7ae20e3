/* The state machine: what the controller is doing. Every transition is in paper_mode_next. */
#ifndef PAPER_MODE_H
#define PAPER_MODE_H

#include "paper_math.h"

/* Its state stands in paper.h, so that the caller can own it. */

/* Marks a struct that paper_init has been through, as stray memory is unlikely to. */
#define PAPER_INITIALISED 0x6b697465u

/* What this step has found out. */
typedef struct {
    bool has_heading;
    bool is_lost; /* there have been no line angles for too long */
    bool has_moved; /* the kite is elsewhere than was thought */
    bool command_has_met; /* the kite's heading */
    bool is_alarmed;
} paper_events;

paper_mode paper_mode_next(paper_mode mode, const paper_events *events);
paper_status paper_mode_status(paper_mode mode);

/* As output.mode has it. */
int paper_mode_shown(paper_mode mode);

static inline bool paper_mode_is_guided(paper_mode mode)
{
    return mode == PAPER_MODE_ENGAGING || mode == PAPER_MODE_FIGURE;
}

/* With no heading to go by, the steering is neutral. */
static inline bool paper_mode_is_neutral(paper_mode mode)
{
    return mode == PAPER_MODE_ACQUIRING || mode == PAPER_MODE_REACQUIRING;
}

#endif
