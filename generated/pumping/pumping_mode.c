#include "pumping_mode.h"

#include "pumping_trig.h"

/* A climb may begin once the kite neither points down nor is being steered toward that. */
static bool may_climb(pumping_mode mode, const pumping_situation *now)
{
    if (mode == PUMPING_MODE_PARKING || mode == PUMPING_MODE_RETRACTING) {
        return true;
    }
    const pumping_real climb = pumping_cos(now->heading);
    const bool is_turning_down =
        mode == PUMPING_MODE_FIGURE && pumping_cos(now->committed_heading) < climb - PUMPING_TURNING_DOWN;
    return climb > 0 && !is_turning_down;
}

static bool is_above_figure(const pumping_situation *now)
{
    const pumping_real height = now->theta - now->figure_top;
    return now->is_aloft ? height > PUMPING_JOINING_HEIGHT
                         : height > PUMPING_ABOVE_FIGURE && now->theta > PUMPING_HANGING_ELEVATION;
}

pumping_mode pumping_mode_next(pumping_mode mode, const pumping_events *events)
{
    if (mode == PUMPING_MODE_UNREADY) {
        return mode;
    }
    if (!events->has_heading || events->is_lost) {
        if (mode == PUMPING_MODE_STARTING || mode == PUMPING_MODE_ACQUIRING) {
            return PUMPING_MODE_ACQUIRING; /* Blind flight needs a heading to start from. */
        }
        return events->is_lost ? PUMPING_MODE_BLIND : PUMPING_MODE_REACQUIRING;
    }
    if (events->is_alarmed) {
        return PUMPING_MODE_RECOVERING;
    }
    if (events->is_called_up) {
        return events->is_reeling_in ? PUMPING_MODE_RETRACTING : PUMPING_MODE_PARKING;
    }
    if (events->is_above_figure && !pumping_mode_is_guided(mode)) {
        return PUMPING_MODE_DIVING;
    }
    if (pumping_mode_is_guided(mode) && !events->has_moved) {
        return PUMPING_MODE_FIGURE;
    }
    return mode == PUMPING_MODE_STARTING || events->command_has_met ? PUMPING_MODE_ENGAGING : PUMPING_MODE_JOINING;
}

pumping_mode pumping_mode_after(pumping_mode mode, const pumping_situation *now)
{
    const bool parks = now->wants_parking && now->can_park;
    const pumping_events events = {
        .has_heading = now->has_heading,
        .is_lost = now->is_lost,
        .has_moved = now->has_moved,
        .is_alarmed = now->must_climb,
        .command_has_met = true, /* A plan of the steering starts from any heading. */
        .is_called_up = (parks || now->must_retract) && may_climb(mode, now),
        .is_reeling_in = now->must_retract && !parks,
        .is_above_figure = is_above_figure(now),
    };
    return pumping_mode_next(mode, &events);
}

int pumping_mode_shown(pumping_mode mode)
{
    static const unsigned char shown[] = PUMPING_SHOWN_MODES;
    return shown[mode];
}

pumping_status pumping_mode_status(pumping_mode mode)
{
    switch (mode) {
    case PUMPING_MODE_UNREADY:
        return PUMPING_NOT_READY;
    case PUMPING_MODE_ACQUIRING:
        return PUMPING_HEADING_UNKNOWN;
    case PUMPING_MODE_REACQUIRING:
        return PUMPING_HEADING_UNKNOWN | PUMPING_HEADING_LOST;
    default:
        return PUMPING_OK;
    }
}
