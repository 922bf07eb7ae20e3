/* Whether the wind is strong enough for the kite to hang near the zenith. */
#ifndef KG_PARKING_H
#define KG_PARKING_H

#include "kg_estimator.h"

/* ---- State ---- */

typedef struct {
    int pause; /* samples until parking is tried again, after the kite has sunk */
    bool is_possible;
    bool must_sway; /* At rest, a lull would stall the kite. Swaying gives it airspeed. */
} kg_parking;

/* ---- Calls ---- */

/* `airspeed` is what the lasting wind gives on the figure, over the reference airspeed. */
void kg_parking_judge(
    kg_parking *parking, const kg_estimator *estimator, kg_real airspeed, bool is_parking);

#endif
