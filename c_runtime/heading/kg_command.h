/* The command to the tracker, and what it is while the guidance is not in charge. */
#ifndef KG_COMMAND_H
#define KG_COMMAND_H

#include "kg_mode.h"
#include "kg_model.h"
#include "kg_tuning.h"

typedef struct {
    kg_real heading; /* rad */
    kg_real error; /* rad, for the tracker to remove */
    kg_real turn_rate; /* rad/s, to feed forward */
} kg_command;

static inline kg_real kg_command_limited(kg_real heading)
{
    return kg_clamp(heading, KG_HEADING_MIN, KG_HEADING_MAX);
}

/*
 * The command while the guidance is off. A blind or a recovering kite is turned up, to `lean` (rad)
 * off the vertical. Once its heading is known again, the command and the kite turn toward each
 * other. Until then the steering is neutral. `heading` is the prediction one delay ahead.
 */
kg_command kg_command_unguided(kg_mode mode, const kg_tuning *tuning, kg_real steering_gain,
    kg_real last, kg_real heading, kg_real lean);

#endif
