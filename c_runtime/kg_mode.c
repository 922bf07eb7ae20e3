#include "kg_mode.h"

kg_mode kg_mode_next(kg_mode mode, const kg_events *events)
{
    if (!events->has_heading) {
        if (mode == KG_MODE_STARTING || mode == KG_MODE_ACQUIRING) {
            return KG_MODE_ACQUIRING; /* Blind flight needs a heading to start from. */
        }
        return events->is_lost ? KG_MODE_BLIND : KG_MODE_REACQUIRING;
    }
    if (kg_mode_is_guided(mode) && !events->has_moved) {
        return KG_MODE_FIGURE;
    }
    return mode == KG_MODE_STARTING || events->command_has_met ? KG_MODE_ENGAGING : KG_MODE_JOINING;
}
