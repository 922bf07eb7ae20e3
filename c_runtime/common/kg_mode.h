/* The state machine: what the controller is doing. Every transition is in kg_mode_next. */
#ifndef KG_MODE_H
#define KG_MODE_H

#include "kg_math.h"

/* ---- State ---- */

typedef enum {
    KG_MODE_UNREADY, /* kg_init has not succeeded; a struct of zeros is in this mode */
    KG_MODE_STARTING, /* before the first step */
    KG_MODE_ACQUIRING, /* no heading has been found yet */
    KG_MODE_JOINING, /* the command is on its way to the kite's heading */
    KG_MODE_ENGAGING, /* for one step: the guidance takes over, and seeks the nearest point */
    KG_MODE_FIGURE,
    KG_MODE_REACQUIRING, /* the heading is being found again */
    KG_MODE_BLIND, /* no line angles: flying by dead reckoning */
    KG_MODE_RECOVERING, /* the monitor has raised an alarm: climbing away */
    KG_MODE_PARKING, /* climbing toward the zenith, or hanging there */
    KG_MODE_RETRACTING, /* likewise, while the line is reeled in */
    KG_MODE_DIVING /* on the way down to the figure */
} kg_mode;

/* ---- Calls ---- */

/* Marks a struct that kg_init has been through, as stray memory is unlikely to. */
#define KG_INITIALISED 0x6b697465u

/* What this step has found out. */
typedef struct {
    bool has_heading;
    bool is_lost; /* there have been no line angles for too long */
    bool has_moved; /* the kite is elsewhere than was thought */
    bool command_has_met; /* the kite's heading */
    bool is_alarmed;
#if KG_HAS_PARKING
    bool is_called_up; /* to park or to retract, and this is a safe moment for it */
    bool is_reeling_in;
    bool is_above_figure; /* too far to join it at once */
#endif
} kg_events;

kg_mode kg_mode_next(kg_mode mode, const kg_events *events);
kg_status kg_mode_status(kg_mode mode);

/* As output.mode has it. */
int kg_mode_shown(kg_mode mode);

#if KG_HAS_PARKING
static inline bool kg_mode_is_aloft(kg_mode mode)
{
    return mode == KG_MODE_PARKING || mode == KG_MODE_RETRACTING || mode == KG_MODE_DIVING;
}
#endif

static inline bool kg_mode_is_guided(kg_mode mode)
{
    return mode == KG_MODE_ENGAGING || mode == KG_MODE_FIGURE;
}

/* With no heading to go by, the steering is neutral. */
static inline bool kg_mode_is_neutral(kg_mode mode)
{
    return mode == KG_MODE_ACQUIRING || mode == KG_MODE_REACQUIRING;
}

#endif
