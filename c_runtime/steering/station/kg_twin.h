/*
 * A twin of the kite: the model, flown at the kite's angles and heading. Its other states follow
 * the filter's only slowly, so a wrong force or a failed drive does not mislead it at once.
 */
#ifndef KG_TWIN_H
#define KG_TWIN_H

#include "kg_model.h"

typedef struct {
    kg_conditions conditions;
    const kg_real *point; /* the filter's */
    kg_real time; /* s */
    kg_real share; /* of the way to the filter's states */
    kg_real speed; /* m/s of the kite along its heading */
} kg_twin_step;

/* A twin's speed strays from the kite's, and a gust changes both the kite's speed and its pull. */
typedef struct {
    kg_real own, at_kites_speed; /* N */
} kg_twin_force;

/* Reeled in fast, a wing gains speed from its own speed, so a twin in a stale wind can run away. */
static inline bool kg_twin_has_strayed(const kg_twin_force *force)
{
    return kg_max(force->own, force->at_kites_speed) >
        KG_TWIN_STRAYED * kg_min(force->own, force->at_kites_speed);
}

/* In m/s along the heading, of a kite at this point whose angles change so in `time` seconds. */
static inline kg_real kg_forward_speed(
    const kg_real point[KG_POINT], kg_real theta_change, kg_real phi_change, kg_real time)
{
    const kg_real heading = point[KG_HEADING];
    return point[KG_LINE] / time *
        (theta_change * kg_cos(heading) + phi_change * kg_cos(point[0]) * kg_sin(heading));
}

/* Gives the twin's force, and then moves it on. The caller has set its inputs. */
static inline kg_twin_force kg_twin_fly(const kg_twin_step *step, kg_real twin[KG_POINT])
{
    for (int i = 0; i <= KG_TURN; i++) {
        const bool is_own = i >= KG_FILTER_FURTHER && i < KG_LINE;
        twin[i] = is_own ? twin[i] + step->share * (step->point[i] - twin[i]) : step->point[i];
    }
    kg_pull pull;
    kg_model_pull(&step->conditions, twin, &pull);
    kg_model_move(&step->conditions, &kg_calm, twin[KG_TURN], step->time, twin);
    const kg_real *from = step->point;
    const kg_real speed = kg_forward_speed(from, twin[0] - from[0], twin[1] - from[1], step->time);
    const kg_real ratio = 1 + (step->speed - speed) / kg_max(pull.airspeed, kg_abs(speed));
    const kg_real scale = kg_square(kg_clamp(ratio, 1 / KG_TWIN_SPEED_RANGE, KG_TWIN_SPEED_RANGE));
    return (kg_twin_force){pull.force, scale * pull.force};
}

#endif
