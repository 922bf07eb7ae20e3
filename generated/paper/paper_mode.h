/*
 * The state machine, whose states are paper_mode in paper.h. Every guard and every transition is in
 * paper_mode.c. They are pure: they read a paper_situation, and change nothing.
 */
#ifndef PAPER_MODE_H
#define PAPER_MODE_H

#include "paper_math.h"

/*
 * Marks of a struct whose solver is prepared, and of one that also has a path. Stray memory is
 * unlikely to hold either. No step writes the mark, so any thread may read it.
 */
#define PAPER_INITIALISED 0x6b697465u
#define PAPER_READY 0x6b697479u

static inline bool paper_mark_is_initialised(uint32_t mark)
{
    return mark == PAPER_INITIALISED || mark == PAPER_READY;
}

/* What a step knows when it chooses the mode. Angles are in rad. */
typedef struct {
    bool has_heading;
    bool is_lost; /* There have been no line angles for too long. */
    bool has_moved; /* The kite is not where it was estimated to be. */
    bool must_climb; /* The monitor asks for it. */
    paper_real command_error; /* from the last heading command to the kite's heading */
} paper_situation;

/* The results of the guards. */
typedef struct {
    bool has_heading, is_lost, has_moved;
    bool command_has_met; /* The kite follows its heading command, so the guidance may start. */
    bool is_alarmed;
} paper_events;

/* The transitions alone. */
paper_mode paper_mode_next(paper_mode mode, const paper_events *events);

/* The guards, and then the transitions. */
paper_mode paper_mode_after(paper_mode mode, const paper_situation *now);

paper_status paper_mode_status(paper_mode mode);

/* The value of output.mode. */
int paper_mode_shown(paper_mode mode);

static inline bool paper_mode_is_guided(paper_mode mode)
{
    return mode == PAPER_MODE_ENGAGING || mode == PAPER_MODE_FIGURE;
}

/* Without a heading, the steering is neutral. */
static inline bool paper_mode_is_neutral(paper_mode mode)
{
    return mode == PAPER_MODE_ACQUIRING || mode == PAPER_MODE_REACQUIRING;
}

#endif
