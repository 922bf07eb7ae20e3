/*
 * The state machine, whose states are kg_mode in kg.h. Every guard and every transition is in
 * kg_mode.c. They are pure: they read a kg_situation, and change nothing.
 */
#ifndef KG_MODE_H
#define KG_MODE_H

#include "kg_math.h"

/*
 * Marks of a struct whose solver is prepared, and of one that also has a path. Stray memory is
 * unlikely to hold either. No step writes the mark, so any thread may read it.
 */
#define KG_INITIALISED 0x6b697465u
#define KG_READY 0x6b697479u

static inline bool kg_mark_is_initialised(uint32_t mark)
{
    return mark == KG_INITIALISED || mark == KG_READY;
}

/* What a step knows when it chooses the mode. Angles are in rad. */
typedef struct {
    bool has_heading;
    bool is_lost; /* There have been no line angles for too long. */
    bool has_moved; /* The kite is not where it was estimated to be. */
    bool must_climb; /* The monitor asks for it. */
#if KG_HAS_PARKING
    bool wants_parking, can_park;
    bool must_retract;
#if KG_HAS_PATH_CHOICE
    bool is_piloted;
#endif
    bool is_aloft; /* The filter uses the model aloft. */
    kg_real theta, heading;
    kg_real committed_heading; /* where the turn that has been steered will end */
    kg_real figure_top; /* the path's highest elevation */
#else
    kg_real command_error; /* from the last heading command to the kite's heading */
#endif
} kg_situation;

/* The results of the guards. */
typedef struct {
    bool has_heading, is_lost, has_moved;
    bool command_has_met; /* The kite follows its heading command, so the guidance may start. */
    bool is_alarmed;
#if KG_HAS_PARKING
    bool is_called_up; /* The kite is to park or to retract, and this is a safe moment for it. */
    bool is_reeling_in;
    bool is_above_figure; /* The kite is too high to join the figure without a dive. */
#endif
} kg_events;

/* The transitions alone. */
kg_mode kg_mode_next(kg_mode mode, const kg_events *events);

/* The guards, and then the transitions. */
kg_mode kg_mode_after(kg_mode mode, const kg_situation *now);

kg_status kg_mode_status(kg_mode mode);

/* The value of output.mode. */
int kg_mode_shown(kg_mode mode);

#if KG_HAS_PARKING
/* Off the figure by intent. */
static inline bool kg_mode_is_aloft(kg_mode mode)
{
    return mode == KG_MODE_PARKING || mode == KG_MODE_RETRACTING || mode == KG_MODE_DIVING;
}
#endif

static inline bool kg_mode_is_guided(kg_mode mode)
{
    return mode == KG_MODE_ENGAGING || mode == KG_MODE_FIGURE;
}

/* Without a heading, the steering is neutral. */
static inline bool kg_mode_is_neutral(kg_mode mode)
{
    return mode == KG_MODE_ACQUIRING || mode == KG_MODE_REACQUIRING;
}

#endif
