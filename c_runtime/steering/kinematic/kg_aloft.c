#include "kg_aloft.h"

#include "kg_monitor.h"

#define KG_SURVEY_ELEVATION KG_REAL(0.55) /* rad at which KG_WIND_SHARE holds */
#define KG_SURVEY_TIME KG_REAL(0.1) /* s that the model is flown there */
#define KG_LEAST_WIND KG_REAL(0.5) /* m/s */
#define KG_PARKING_SPEED KG_REAL(1.9) /* times the stalling speed, to have on the figure, */
#define KG_KEPT_PARKING_SPEED KG_REAL(1.8) /* and to keep */
#define KG_GUST_LENGTH KG_REAL(20.0) /* s for which more wind has to last, to count for that, */
#define KG_LULL_LENGTH KG_REAL(3.0) /* and less */
#define KG_HANGING_SPEED KG_REAL(2.2) /* likewise, taken for a kite that is found hanging */
#define KG_STILL_SPEED KG_REAL(2.8) /* likewise, below which a parked kite sways */
#define KG_AMPLE_SPEED KG_REAL(4.0) /* likewise, at which weight is not why a kite hangs low */
#define KG_FALLEN KG_REAL(0.95) /* rad, below which any kite that hung has sunk */
#define KG_SINKING_TIME KG_REAL(8.0) /* s by which sinking is foreseen */
#define KG_STILL_CLIMBING KG_REAL(0.1) /* of the wind's speed */
#define KG_PARKING_PAUSE KG_REAL(40.0) /* s */
#define KG_SENSOR_MEMORY KG_REAL(3.0) /* s */
#define KG_SENSOR_AGREES KG_REAL(0.5) /* rad */
#define KG_PARKING_ASIDE KG_REAL(0.18) /* rad */
#define KG_SWAY_ASIDE KG_REAL(0.12) /* rad at which a swaying kite turns back */
#define KG_SWAY_HEADING KG_REAL(0.7) /* rad */
#define KG_RETRACTING_ASIDE KG_REAL(0.35) /* rad */
#define KG_DIVE_HEADING KG_REAL(2.7) /* rad */
#define KG_ABOVE_FIGURE KG_REAL(0.35) /* rad over its top, from which joining it takes a dive, */
#define KG_JOINING_HEIGHT KG_REAL(0.15) /* and at which that ends */

void kg_aloft_survey(kg_aloft *aloft, const kg_estimator *estimator, const kg_path *path,
    kg_real reel_speed, bool is_first)
{
    const kg_conditions *conditions = &estimator->conditions;
    kg_real point[KG_QP_STATES] = {0};
    kg_turning turning;
    memcpy(point, path->point[0], sizeof path->point[0]);
    point[0] = KG_SURVEY_ELEVATION;
    point[1] = path->wished_azimuth;
    point[KG_HEADING] = KG_PI / 2;
    kg_model_turning(conditions, &kg_calm, point, &turning);
    kg_model_move(conditions, &kg_calm, 0, KG_SURVEY_TIME, point);

    const kg_real cosine = kg_cos(KG_SURVEY_ELEVATION);
    const kg_real speed =
        kg_abs(point[1] - path->wished_azimuth) * cosine / KG_SURVEY_TIME * conditions->line_length;
    const kg_real wind = KG_WIND_SHARE * estimator->settled[0] * speed + reel_speed / cosine;
    aloft->reference = kg_clamp(speed / turning.speed, KG_LEAST_WIND, KG_UNBOUNDED);
    /* Nothing is known of the wind before the first figure. A kite that hangs has enough of it. */
    const bool hangs = is_first && estimator->motion[0] > KG_LOWEST_HANGING;
    const kg_real enough = KG_WIND_SHARE * aloft->reference * KG_HANGING_SPEED * KG_STALL_SPEED;
    aloft->wind = kg_clamp(wind, kg_max(hangs ? enough : 0, KG_LEAST_WIND), KG_UNBOUNDED);
    if (is_first) {
        aloft->lasting_wind = aloft->wind;
    }
}

void kg_aloft_judge(kg_aloft *aloft, const kg_estimator *estimator, bool is_parked)
{
    const kg_real surplus = aloft->wind - aloft->lasting_wind;
    aloft->lasting_wind +=
        (surplus > 0 ? KG_SAMPLE_TIME / KG_GUST_LENGTH : KG_SAMPLE_TIME / KG_LULL_LENGTH) * surplus;
    const kg_real speed = aloft->lasting_wind / (KG_WIND_SHARE * aloft->reference);
    const kg_real theta = estimator->motion[0];
    const kg_real climb_rate =
        estimator->disturbance.aloft_wind * (estimator->settled[0] - kg_sin(theta));
    const bool is_low = theta + KG_SINKING_TIME * climb_rate < KG_LOWEST_HANGING &&
        estimator->settled[0] < kg_sin(theta) + KG_STILL_CLIMBING;
    const bool has_fallen = estimator->is_parked && theta < KG_FALLEN;
    const bool has_sunk =
        is_parked && (has_fallen || (is_low && speed < KG_AMPLE_SPEED * KG_STALL_SPEED));
    aloft->pause = has_sunk ? kg_samples(KG_PARKING_PAUSE) : aloft->pause - (aloft->pause > 0);
    aloft->can_park = aloft->pause == 0 &&
        speed >= (aloft->can_park ? KG_KEPT_PARKING_SPEED : KG_PARKING_SPEED) * KG_STALL_SPEED;
    aloft->sways = speed < KG_STILL_SPEED * KG_STALL_SPEED;
}

void kg_aloft_choose_model(const kg_aloft *aloft, kg_estimator *estimator, bool is_aloft)
{
    kg_disturbance next = {1, estimator->disturbance.drift, 0, 0};
    if (is_aloft) {
        next.aloft_wind = aloft->wind / estimator->conditions.line_length;
        next.aloft_speed = aloft->wind / aloft->reference;
    }
    if (is_aloft == kg_estimator_is_aloft(estimator)) {
        kg_disturbance *now = &estimator->disturbance;
        /* Noise has the filter lower the wind, and too little of it makes the steering restless. */
        now->aloft_speed = kg_max(now->aloft_speed, next.aloft_speed);
        now->aloft_wind = now->aloft_speed * aloft->reference / estimator->conditions.line_length;
        return;
    }
    if (is_aloft) { /* It sets off at the speed that it has, and no kite hangs at less than 1. */
        kg_real point[KG_QP_STATES] = {0};
        kg_turning turning;
        memcpy(point, estimator->motion, sizeof estimator->motion);
        kg_model_turning(&estimator->conditions, &estimator->disturbance, point, &turning);
        next.speed_ratio = kg_max(turning.speed / next.aloft_speed, 1);
    }
    kg_estimator_change_model(estimator, &next);
}

bool kg_aloft_wants_sensor(
    kg_aloft *aloft, const kg_estimator *estimator, kg_real heading, bool had_angles)
{
    if (!kg_estimator_is_aloft(estimator)) {
        aloft->sensor_doubt = 0;
        return true;
    }
    if (had_angles) {
        const kg_real off =
            kg_min(kg_abs(kg_unwrap(heading - estimator->motion[KG_HEADING], 0)), KG_PI);
        aloft->sensor_doubt += KG_SAMPLE_TIME / KG_SENSOR_MEMORY * (off - aloft->sensor_doubt);
    }
    return !had_angles && aloft->sensor_doubt < KG_SENSOR_AGREES;
}

bool kg_aloft_is_above(const kg_estimator *estimator, const kg_path *path)
{
    const kg_real over_top = estimator->motion[0] - (2 * path->centre[0] - path->lowest);
    return kg_estimator_is_aloft(estimator)
        ? over_top > KG_JOINING_HEIGHT
        : over_top > KG_ABOVE_FIGURE && estimator->motion[0] > KG_HANGING_ELEVATION;
}

/* A dive goes across the middle of the window, unless the kite has set off the other way. */
KG_RARE void kg_aloft_choose_side(
    kg_aloft *aloft, kg_mode mode, const kg_estimator *estimator, const kg_path *path)
{
    const kg_real aside = estimator->motion[1] - path->centre[1];
    const kg_real way = mode == KG_MODE_DIVING
        ? kg_unwrap(estimator->motion[KG_HEADING], 0) - KG_DIVE_HEADING * aside
        : aside + KG_RETRACTING_ASIDE * kg_sin(estimator->motion[KG_HEADING]);
    aloft->side = way < 0 ? -1 : 1;
    aloft->vane.age = 0;
}

KG_RARE void kg_aloft_hold(kg_aloft *aloft, kg_estimator *estimator, const kg_path *path)
{
    const kg_real aside = estimator->motion[1] - path->centre[1];
    if (aloft->sways && aloft->side * aside > KG_SWAY_ASIDE) {
        aloft->side = -aloft->side;
    }
#if KG_HAS_WIND_SEARCH
    if (estimator->adapts) {
        kg_turn_direction(&estimator->conditions.parameters,
            kg_wind_direction_search_step(&aloft->vane, estimator->motion[0], aside));
    }
#endif
}

/* The turn into a dive takes room, so the kite waits to one side of the middle. */
kg_real kg_aloft_heading(const kg_aloft *aloft, kg_mode mode, kg_real aside)
{
    if (mode == KG_MODE_DIVING) {
        return aloft->side * KG_DIVE_HEADING;
    }
    if (mode == KG_MODE_PARKING && aloft->sways) {
        return aloft->side * KG_SWAY_HEADING;
    }
    const kg_real parked = KG_PARKING_ASIDE * kg_wind_direction_search_side(&aloft->vane);
    const kg_real wished =
        aloft->side * (mode == KG_MODE_RETRACTING ? KG_RETRACTING_ASIDE : parked);
    return wished + kg_climb_heading(aside - wished);
}
