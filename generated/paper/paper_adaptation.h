/* The parameters in use, and the tuning and path that follow from them. */
#ifndef PAPER_ADAPTATION_H
#define PAPER_ADAPTATION_H

#include "paper_identifier.h"
#include "paper_model.h"
#include "paper_path.h"
#include "paper_planner.h"
#include "paper_screen.h"
#include "paper_tuning.h"

/* Its state stands in paper.h, so that the caller can own it. */

/* The conditions that a path for these parameters is planned for. */
static inline paper_conditions paper_adaptation_lasting(
    const paper_adaptation *adaptation, const paper_parameters *parameters)
{
    paper_conditions conditions = adaptation->conditions;
    conditions.parameters = *parameters;
    return conditions;
}

/*
 * Plans a whole path at once. Unless that succeeds, nothing changes. Identification starts over,
 * unless `is_same_kite`.
 */
paper_status paper_adaptation_adopt(
    paper_adaptation *adaptation, const paper_conditions *conditions, bool is_same_kite);

/* Ramps the parameters toward `estimates`, and plans a new path meanwhile. */
void paper_adaptation_aim_for(paper_adaptation *adaptation, const paper_parameters *estimates);

/* `state` is the estimated one, and `steering` what was last sent. */
paper_status paper_adaptation_step(paper_adaptation *adaptation, const paper_readings *readings,
    const paper_real state[PAPER_STATES], paper_real steering, bool *has_new_path, paper_work *work);

#endif
