/*
 * Off the figure: the wind that the kite has there, whether it can hang in that, and the way down.
 *
 * A fit to figures says little of a kite that hangs still or is depowered. So the filter and the
 * guidance then go by a plain model, which needs only the wind's speed.
 */
#ifndef KG_ALOFT_H
#define KG_ALOFT_H

#include "kg_estimator.h"
#include "kg_mode.h"
#include "kg_path.h"
#include "kg_wind_direction_search.h"

/* ---- State ---- */

typedef struct {
    kg_real wind; /* m/s, as the kite's speed on its figure last had it */
    kg_real lasting_wind; /* m/s: it follows that down soon, and up slowly */
    kg_real reference; /* m/s of airspeed, at which the gain holds */
    int pause; /* samples until parking is tried again, after the kite has sunk */
    kg_real sensor_doubt; /* rad by which a heading sensor is off the filter, smoothed */
    kg_real side; /* 1 or -1: that the kite keeps to on its way up, or dives toward */
    kg_wind_direction_search vane;
    bool can_park;
    bool sways; /* when parked, for airspeed: at rest, a lull would stall it */
} kg_aloft;

/* ---- Calls ---- */

/* The wind's speed over that of a kite which crosses it. It is that of a glide ratio of 3.3. */
#define KG_WIND_SHARE KG_REAL(0.36)

#define KG_LOWEST_HANGING KG_REAL(1.09) /* rad */

/* On the figure: judges the wind, while the line is let out at a mean `reel_speed` in m/s. */
void kg_aloft_survey(kg_aloft *aloft, const kg_estimator *estimator, const kg_path *path,
    kg_real reel_speed, bool is_first);

/* Keeps the flags current. A parked kite that hangs too low has lost its wind. */
void kg_aloft_judge(kg_aloft *aloft, const kg_estimator *estimator, bool is_parked);

/* Has the filter go by the plain model, or by the spec's. */
void kg_aloft_choose_model(const kg_aloft *aloft, kg_estimator *estimator, bool is_aloft);

/*
 * Whether to use a heading sensor. One that gives the course reads noise while the kite hangs, so
 * aloft it only stands in for the angles, and only if it has agreed with them.
 */
bool kg_aloft_wants_sensor(
    kg_aloft *aloft, const kg_estimator *estimator, kg_real heading, bool had_angles);

bool kg_aloft_is_above(const kg_estimator *estimator, const kg_path *path);

/* For a mode that has just begun. */
void kg_aloft_choose_side(
    kg_aloft *aloft, kg_mode mode, const kg_estimator *estimator, const kg_path *path);

/* While parked: turns a swaying kite back at each side, and follows the wind. */
void kg_aloft_hold(kg_aloft *aloft, kg_estimator *estimator, const kg_path *path);

/* The heading to hold, `aside` rad from the figure's centre. */
kg_real kg_aloft_heading(const kg_aloft *aloft, kg_mode mode, kg_real aside);

#endif
