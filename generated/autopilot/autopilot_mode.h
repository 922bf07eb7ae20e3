/*
 * The state machine, whose states are autopilot_mode in autopilot.h. Every guard and every transition is in
 * autopilot_mode.c. They are pure: they read a autopilot_situation, and change nothing.
 */
#ifndef AUTOPILOT_MODE_H
#define AUTOPILOT_MODE_H

#include "autopilot_math.h"

/*
 * Marks of a struct whose solver is prepared, and of one that also has a path. Stray memory is
 * unlikely to hold either. No step writes the mark, so any thread may read it.
 */
#define AUTOPILOT_INITIALISED 0x6b697465u
#define AUTOPILOT_READY 0x6b697479u

static inline bool autopilot_mark_is_initialised(uint32_t mark)
{
    return mark == AUTOPILOT_INITIALISED || mark == AUTOPILOT_READY;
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
    autopilot_real theta, heading;
    autopilot_real committed_heading; /* where the turn that has been steered will end */
    autopilot_real figure_top; /* the path's highest elevation */
} autopilot_situation;

/* The results of the guards. */
typedef struct {
    bool has_heading, is_lost, has_moved;
    bool command_has_met; /* The kite follows its heading command, so the guidance may start. */
    bool is_alarmed;
    bool is_called_up; /* The kite is to park or to retract, and this is a safe moment for it. */
    bool is_reeling_in;
    bool is_above_figure; /* The kite is too high to join the figure without a dive. */
} autopilot_events;

/* The transitions alone. */
autopilot_mode autopilot_mode_next(autopilot_mode mode, const autopilot_events *events);

/* The guards, and then the transitions. */
autopilot_mode autopilot_mode_after(autopilot_mode mode, const autopilot_situation *now);

autopilot_status autopilot_mode_status(autopilot_mode mode);

/* The value of output.mode. */
int autopilot_mode_shown(autopilot_mode mode);

/* Off the figure by intent. */
static inline bool autopilot_mode_is_aloft(autopilot_mode mode)
{
    return mode == AUTOPILOT_MODE_PARKING || mode == AUTOPILOT_MODE_RETRACTING || mode == AUTOPILOT_MODE_DIVING;
}

static inline bool autopilot_mode_is_guided(autopilot_mode mode)
{
    return mode == AUTOPILOT_MODE_ENGAGING || mode == AUTOPILOT_MODE_FIGURE;
}

/* Without a heading, the steering is neutral. */
static inline bool autopilot_mode_is_neutral(autopilot_mode mode)
{
    return mode == AUTOPILOT_MODE_ACQUIRING || mode == AUTOPILOT_MODE_REACQUIRING;
}

#endif
