#include "autopilot_mode.h"

#include "autopilot_trig.h"

/* A climb may begin once the kite neither points down nor is being steered toward that. */
static bool may_climb(autopilot_mode mode, const autopilot_situation *now)
{
    if (mode == AUTOPILOT_MODE_PARKING || mode == AUTOPILOT_MODE_RETRACTING) {
        return true;
    }
    const autopilot_real climb = autopilot_cos(now->heading);
    const bool is_turning_down =
        mode == AUTOPILOT_MODE_FIGURE && autopilot_cos(now->committed_heading) < climb - AUTOPILOT_TURNING_DOWN;
    return climb > 0 && !is_turning_down;
}

static bool is_above_figure(const autopilot_situation *now)
{
    const autopilot_real height = now->theta - now->figure_top;
    return now->is_aloft ? height > AUTOPILOT_JOINING_HEIGHT
                         : height > AUTOPILOT_ABOVE_FIGURE && now->theta > AUTOPILOT_HANGING_ELEVATION;
}

autopilot_mode autopilot_mode_next(autopilot_mode mode, const autopilot_events *events)
{
    if (mode == AUTOPILOT_MODE_UNREADY) {
        return mode;
    }
    if (!events->has_heading || events->is_lost) {
        if (mode == AUTOPILOT_MODE_STARTING || mode == AUTOPILOT_MODE_ACQUIRING) {
            return AUTOPILOT_MODE_ACQUIRING; /* Blind flight needs a heading to start from. */
        }
        return events->is_lost ? AUTOPILOT_MODE_BLIND : AUTOPILOT_MODE_REACQUIRING;
    }
    if (events->is_alarmed) {
        return AUTOPILOT_MODE_RECOVERING;
    }
    if (events->is_called_up) {
        return events->is_reeling_in ? AUTOPILOT_MODE_RETRACTING : AUTOPILOT_MODE_PARKING;
    }
    if (events->is_above_figure && !autopilot_mode_is_guided(mode)) {
        return AUTOPILOT_MODE_DIVING;
    }
    if (autopilot_mode_is_guided(mode) && !events->has_moved) {
        return AUTOPILOT_MODE_FIGURE;
    }
    return mode == AUTOPILOT_MODE_STARTING || events->command_has_met ? AUTOPILOT_MODE_ENGAGING : AUTOPILOT_MODE_JOINING;
}

autopilot_mode autopilot_mode_after(autopilot_mode mode, const autopilot_situation *now)
{
    const bool parks = now->wants_parking && now->can_park;
    const autopilot_events events = {
        .has_heading = now->has_heading,
        .is_lost = now->is_lost,
        .has_moved = now->has_moved,
        .is_alarmed = now->must_climb,
        .command_has_met = true, /* A plan of the steering starts from any heading. */
        .is_called_up = (parks || now->must_retract) && may_climb(mode, now),
        .is_reeling_in = now->must_retract && !parks,
        .is_above_figure = is_above_figure(now),
    };
    return autopilot_mode_next(mode, &events);
}

int autopilot_mode_shown(autopilot_mode mode)
{
    static const unsigned char shown[] = AUTOPILOT_SHOWN_MODES;
    return shown[mode];
}

autopilot_status autopilot_mode_status(autopilot_mode mode)
{
    switch (mode) {
    case AUTOPILOT_MODE_UNREADY:
        return AUTOPILOT_NOT_READY;
    case AUTOPILOT_MODE_ACQUIRING:
        return AUTOPILOT_HEADING_UNKNOWN;
    case AUTOPILOT_MODE_REACQUIRING:
        return AUTOPILOT_HEADING_UNKNOWN | AUTOPILOT_HEADING_LOST;
    default:
        return AUTOPILOT_OK;
    }
}
