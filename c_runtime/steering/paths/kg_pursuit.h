/*
 * What each stage of the plan aims for.
 *
 * On the path that is the point abreast of the stage's own. A kite cannot choose its speed, so an
 * aim that kept to a timetable would have it cut corners.
 */
#ifndef KG_PURSUIT_H
#define KG_PURSUIT_H

#include "kg_guidance.h"
#include "kg_model.h"
#include "kg_path.h"
#include "kg_predictor.h"

/* ---- State ---- */

typedef struct {
    kg_real phase; /* of the path, one delay ahead */
} kg_pursuit;

/* ---- Calls ---- */

/* Advances the phase by one sample. */
void kg_pursuit_wait(kg_pursuit *pursuit, const kg_path *path, const kg_outlook *ahead);

/* Whether the kite's heading is far from that of its point of the path. */
bool kg_pursuit_is_lost(const kg_pursuit *pursuit, const kg_path *path, const kg_outlook *ahead);

/* A first plan: to turn as the path does. */
void kg_pursuit_guess(const kg_pursuit *pursuit, const kg_path *path, const kg_outlook *ahead,
    kg_real plan[KG_HORIZON]);

/* Aims each stage at the path, or `drop` rad below it. */
void kg_pursue_path(kg_pursuit *pursuit, const kg_path *path, const kg_conditions *conditions,
    kg_real drop, kg_guidance *guidance);

#endif
