#include "kg_mode.h"

#if KG_HAS_PARKING
#include "kg_trig.h"

/* A climb may begin once the kite neither points down nor is being steered toward that. */
static bool may_climb(kg_mode mode, const kg_situation *now)
{
    if (mode == KG_MODE_PARKING || mode == KG_MODE_RETRACTING) {
        return true;
    }
    const kg_real climb = kg_cos(now->heading);
    const bool is_turning_down =
        mode == KG_MODE_FIGURE && kg_cos(now->committed_heading) < climb - KG_TURNING_DOWN;
    return climb > 0 && !is_turning_down;
}

static bool is_above_figure(const kg_situation *now)
{
    const kg_real height = now->theta - now->figure_top;
    return now->is_aloft ? height > KG_JOINING_HEIGHT
                         : height > KG_ABOVE_FIGURE && now->theta > KG_HANGING_ELEVATION;
}
#endif

kg_mode kg_mode_next(kg_mode mode, const kg_events *events)
{
    if (mode == KG_MODE_UNREADY) {
        return mode;
    }
    if (!events->has_heading || events->is_lost) {
        if (mode == KG_MODE_STARTING || mode == KG_MODE_ACQUIRING) {
            return KG_MODE_ACQUIRING; /* Blind flight needs a heading to start from. */
        }
        return events->is_lost ? KG_MODE_BLIND : KG_MODE_REACQUIRING;
    }
    if (events->is_alarmed) {
        return KG_MODE_RECOVERING;
    }
#if KG_HAS_PARKING
    if (events->is_called_up) {
        return events->is_reeling_in ? KG_MODE_RETRACTING : KG_MODE_PARKING;
    }
    if (events->is_above_figure && !kg_mode_is_guided(mode)) {
        return KG_MODE_DIVING;
    }
#endif
    if (kg_mode_is_guided(mode) && !events->has_moved) {
        return KG_MODE_FIGURE;
    }
    return mode == KG_MODE_STARTING || events->command_has_met ? KG_MODE_ENGAGING : KG_MODE_JOINING;
}

kg_mode kg_mode_after(kg_mode mode, const kg_situation *now)
{
#if KG_HAS_PARKING
    const bool parks = now->wants_parking && now->can_park;
#endif
    const kg_events events = {
        .has_heading = now->has_heading,
        .is_lost = now->is_lost,
        .has_moved = now->has_moved,
        .is_alarmed = now->must_climb,
#if KG_HAS_PARKING
#if KG_HAS_PATH_CHOICE
        .command_has_met = !now->is_piloted,
#else
        .command_has_met = true, /* A plan of the steering starts from any heading. */
#endif
        .is_called_up = (parks || now->must_retract) && may_climb(mode, now),
        .is_reeling_in = now->must_retract && !parks,
        .is_above_figure = is_above_figure(now),
#else
        .command_has_met = kg_abs(now->command_error) <= KG_ENGAGE_WITHIN,
#endif
    };
    return kg_mode_next(mode, &events);
}

int kg_mode_shown(kg_mode mode)
{
    static const unsigned char shown[] = KG_SHOWN_MODES;
    return shown[mode];
}

kg_status kg_mode_status(kg_mode mode)
{
    switch (mode) {
    case KG_MODE_UNREADY:
        return KG_NOT_READY;
    case KG_MODE_ACQUIRING:
        return KG_HEADING_UNKNOWN;
    case KG_MODE_REACQUIRING:
        return KG_HEADING_UNKNOWN | KG_HEADING_LOST;
    default:
        return KG_OK;
    }
}
