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

int paper_mode_shown(paper_mode mode)
{
    static const unsigned char shown[] = {
        [PAPER_MODE_JOINING] = PAPER_FIGURE,
        [PAPER_MODE_ENGAGING] = PAPER_FIGURE,
        [PAPER_MODE_FIGURE] = PAPER_FIGURE,
        [PAPER_MODE_BLIND] = PAPER_BLIND,
        [PAPER_MODE_RECOVERING] = PAPER_RECOVER,
        [PAPER_MODE_PARKING] = PAPER_PARK,
        [PAPER_MODE_RETRACTING] = PAPER_RETRACT,
        [PAPER_MODE_DIVING] = PAPER_DIVE,
    }; /* The others are PAPER_ACQUIRING, which is zero. */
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
