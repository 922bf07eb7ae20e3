/*
 * Whether someone else steers. A plan that took the steering for its own would then pursue its path
 * with the other inputs, and stall a kite that the pilot flies elsewhere.
 */
#ifndef KG_PILOT_H
#define KG_PILOT_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    kg_real applied; /* the steering that the last command started from */
    int evidence; /* samples */
    bool is_steering;
} kg_pilot;

/* ---- Calls ---- */

/* `sent` is the last command. What is applied may lag that, but has to move the same way. */
static inline void kg_pilot_watch(kg_pilot *pilot, kg_real sent, kg_real applied, bool is_given)
{
    const int enough = kg_samples(KG_PILOT_TIME);
    const bool follows =
        applied == sent || (applied - pilot->applied) * (sent - pilot->applied) > 0;
    const int evidence = pilot->evidence + (follows ? -1 : 2);
    pilot->evidence = !is_given || evidence < 0 ? 0 : evidence < 2 * enough ? evidence : 2 * enough;
    pilot->is_steering = pilot->evidence > (pilot->is_steering ? 0 : enough);
    pilot->applied = is_given ? applied : sent;
}

#endif
