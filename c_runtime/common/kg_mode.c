#include "kg_mode.h"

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

int kg_mode_shown(kg_mode mode)
{
    static const unsigned char shown[] = {
        [KG_MODE_JOINING] = KG_FIGURE,
        [KG_MODE_ENGAGING] = KG_FIGURE,
        [KG_MODE_FIGURE] = KG_FIGURE,
        [KG_MODE_BLIND] = KG_BLIND,
        [KG_MODE_RECOVERING] = KG_RECOVER,
        [KG_MODE_PARKING] = KG_PARK,
        [KG_MODE_RETRACTING] = KG_RETRACT,
        [KG_MODE_DIVING] = KG_DIVE,
    }; /* The others are KG_ACQUIRING, which is zero. */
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
