/*
 * A base that rocks adds its tilt to the line angles. Where sensors read that tilt, the angles are
 * turned back by it. A tilt that is not read is a part of the filter: a damped swing about each
 * level axis, which the kite's own motion does not follow. A base that heaves slackens the line
 * of a kite aloft with each wave, and the line's sag counts as such a tilt.
 */
#ifndef KG_BASE_H
#define KG_BASE_H

#include "kg_model.h"

#if KG_HAS_BASE_TILT
/* The line angles as a level base would read them. The azimuth keeps its whole turns. */
void kg_base_level(const kg_conditions *conditions, kg_real angles[2]);
#endif

#if KG_HAS_BASE_MOTION
/* The filter's components, from KG_FILTER_BASE on. */
enum { KG_BASE_COMPONENTS = KG_FILTER_SIZE - KG_FILTER_BASE };

/* One sample on. The line's `sag` swings too, by that standard deviation in rad. */
void kg_base_advance(
    kg_real swing[KG_BASE_COMPONENTS], kg_real p[KG_FILTER_SIZE][KG_FILTER_SIZE], kg_real sag);

/* How much of its tilt shows in line angle 0 or 1. Near the zenith, it moves the azimuth far. */
static inline kg_real kg_base_lever(int angle, kg_real theta)
{
    return angle == 0 ? 1 : kg_sin(theta) / kg_cos(theta);
}
#endif

#endif
