#include "paper_mode.h"

paper_mode paper_mode_next(paper_mode mode, const paper_events *events)
{
    if (mode == PAPER_MODE_UNREADY) {
        return mode;
    }
    if (!events->has_heading || events->is_lost) {
        if (mode == PAPER_MODE_STARTING || mode == PAPER_MODE_ACQUIRING) {
            return PAPER_MODE_ACQUIRING; /* Blind flight needs a heading to start from. */
        }
        return events->is_lost ? PAPER_MODE_BLIND : PAPER_MODE_REACQUIRING;
    }
    if (events->is_alarmed) {
        return PAPER_MODE_RECOVERING;
    }
    if (paper_mode_is_guided(mode) && !events->has_moved) {
        return PAPER_MODE_FIGURE;
    }
    return mode == PAPER_MODE_STARTING || events->command_has_met ? PAPER_MODE_ENGAGING : PAPER_MODE_JOINING;
}

paper_mode paper_mode_after(paper_mode mode, const paper_situation *now)
{
    const paper_events events = {
        .has_heading = now->has_heading,
        .is_lost = now->is_lost,
        .has_moved = now->has_moved,
        .is_alarmed = now->must_climb,
        .command_has_met = paper_abs(now->command_error) <= PAPER_ENGAGE_WITHIN,
    };
    return paper_mode_next(mode, &events);
}

int paper_mode_shown(paper_mode mode)
{
    static const unsigned char shown[] = PAPER_SHOWN_MODES;
    return shown[mode];
}

paper_status paper_mode_status(paper_mode mode)
{
    switch (mode) {
    case PAPER_MODE_UNREADY:
        return PAPER_NOT_READY;
    case PAPER_MODE_ACQUIRING:
        return PAPER_HEADING_UNKNOWN;
    case PAPER_MODE_REACQUIRING:
        return PAPER_HEADING_UNKNOWN | PAPER_HEADING_LOST;
    default:
        return PAPER_OK;
    }
}
