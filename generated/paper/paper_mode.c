#include "paper_mode.h"

paper_mode paper_mode_next(paper_mode mode, const paper_events *events)
{
    if (!events->has_heading) {
        if (mode == PAPER_MODE_STARTING || mode == PAPER_MODE_ACQUIRING) {
            return PAPER_MODE_ACQUIRING; /* Blind flight needs a heading to start from. */
        }
        return events->is_lost ? PAPER_MODE_BLIND : PAPER_MODE_REACQUIRING;
    }
    if (paper_mode_is_guided(mode) && !events->has_moved) {
        return PAPER_MODE_FIGURE;
    }
    return mode == PAPER_MODE_STARTING || events->command_has_met ? PAPER_MODE_ENGAGING : PAPER_MODE_JOINING;
}
