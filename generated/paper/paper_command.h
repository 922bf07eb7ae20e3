/* The command to the tracker, and what it is while the guidance is not in charge. */
#ifndef PAPER_COMMAND_H
#define PAPER_COMMAND_H

#include "paper_mode.h"
#include "paper_model.h"
#include "paper_tuning.h"

typedef struct {
    paper_real heading; /* rad */
    paper_real error; /* rad, for the tracker to remove */
    paper_real turn_rate; /* rad/s, to feed forward */
} paper_command;

static inline paper_real paper_command_limited(paper_real heading)
{
    return paper_clamp(heading, PAPER_HEADING_MIN, PAPER_HEADING_MAX);
}

/*
 * The command while the guidance is off. A blind or a recovering kite is turned up, to `lean` (rad)
 * off the vertical. Once its heading is known again, the command and the kite turn toward each
 * other. Until then the steering is neutral. `heading` is the prediction one delay ahead.
 */
paper_command paper_command_unguided(paper_mode mode, const paper_tuning *tuning, paper_real steering_gain,
    paper_real last, paper_real heading, paper_real lean);

#endif
