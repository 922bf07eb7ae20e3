/* Whether a line length that is a state moves as the model says. */
#ifndef KG_LINE_MONITOR_H
#define KG_LINE_MONITOR_H

#include "kg_model.h"
#include "kg_reel_monitor.h"
#include "kg_screen.h"

/* `reel_speed` is the model's, in m/s. The line's load is not known, so it may stretch its most. */
static inline kg_flags kg_line_monitor_watch(
    kg_reel_monitor *reel, kg_real reel_speed, const kg_screen *screen)
{
    kg_reel_monitor_command(reel, reel_speed);
    if (screen->line_length.age == 0) {
        kg_reel_monitor_judge(reel, screen->line_length.accepted[0], reel_speed, 1);
    }
    return (reel->has_failed ? KG_REEL_NOT_FOLLOWING : KG_OK) |
        (screen->line_length.age > KG_MAX_DROPOUT ? KG_LINE_LENGTH_LOST : KG_OK);
}

#endif
