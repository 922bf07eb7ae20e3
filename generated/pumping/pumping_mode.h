/*
 * The state machine, whose states are pumping_mode in pumping.h. Every guard and every transition is in
 * pumping_mode.c. They are pure: they read a pumping_situation, and change nothing.
 */
#ifndef PUMPING_MODE_H
#define PUMPING_MODE_H

#include "pumping_math.h"

/*
 * Marks of a struct whose solver is prepared, and of one that also has a path. Stray memory is
 * unlikely to hold either. No step writes the mark, so any thread may read it.
 */
#define PUMPING_INITIALISED 0x6b697465u
#define PUMPING_READY 0x6b697479u

static inline bool pumping_mark_is_initialised(uint32_t mark)
{
    return mark == PUMPING_INITIALISED || mark == PUMPING_READY;
}

/* What a step knows when it chooses the mode. Angles are in rad. */
typedef struct {
    bool has_heading;
    bool is_lost; /* There have been no line angles for too long. */
    bool has_moved; /* The kite is not where it was estimated to be. */
    bool must_climb; /* The monitor asks for it. */
    bool wants_parking, can_park;
    bool must_retract;
    bool is_aloft; /* The filter uses the model aloft. */
    pumping_real theta, heading;
    pumping_real committed_heading; /* where the turn that has been steered will end */
    pumping_real figure_top; /* the path's highest elevation */
} pumping_situation;

/* The results of the guards. */
typedef struct {
    bool has_heading, is_lost, has_moved;
    bool command_has_met; /* The kite follows its heading command, so the guidance may start. */
    bool is_alarmed;
    bool is_called_up; /* The kite is to park or to retract, and this is a safe moment for it. */
    bool is_reeling_in;
    bool is_above_figure; /* The kite is too high to join the figure without a dive. */
} pumping_events;

/* The transitions alone. */
pumping_mode pumping_mode_next(pumping_mode mode, const pumping_events *events);

/* The guards, and then the transitions. */
pumping_mode pumping_mode_after(pumping_mode mode, const pumping_situation *now);

pumping_status pumping_mode_status(pumping_mode mode);

/* The value of output.mode. */
int pumping_mode_shown(pumping_mode mode);

/* Off the figure by intent. */
static inline bool pumping_mode_is_aloft(pumping_mode mode)
{
    return mode == PUMPING_MODE_PARKING || mode == PUMPING_MODE_RETRACTING || mode == PUMPING_MODE_DIVING;
}

static inline bool pumping_mode_is_guided(pumping_mode mode)
{
    return mode == PUMPING_MODE_ENGAGING || mode == PUMPING_MODE_FIGURE;
}

/* Without a heading, the steering is neutral. */
static inline bool pumping_mode_is_neutral(pumping_mode mode)
{
    return mode == PUMPING_MODE_ACQUIRING || mode == PUMPING_MODE_REACQUIRING;
}

#endif
