/* The parameters in use, and the tuning and path that follow from them. */
#ifndef KG_ADAPTATION_H
#define KG_ADAPTATION_H

#include "kg_identifier.h"
#include "kg_model.h"
#include "kg_path.h"
#include "kg_planner.h"
#include "kg_screen.h"
#include "kg_tuning.h"
#if KG_HAS_SIGNALS
#include "kg_signals.h"
#endif

/* ---- State ---- */

typedef struct {
    kg_parameters estimates;
    kg_conditions conditions; /* with the parameters in use, which ramp toward the estimates */
    kg_real sag; /* rad/s: the sag in use, which ramps toward its estimate */
    int ramp; /* samples until the ramp ends */
#if KG_HAS_SCHEDULE
    kg_real usual_gain, schedule; /* their product is the magnitude of the gain in use */
#endif
#if KG_HAS_SIGNALS
    kg_signals signals;
#endif
    kg_tuning tuning;
    kg_identifier identifier;
    kg_path path;
    kg_planner planner;
    int failures, retry_in; /* planning's failures in a row; samples until it restarts */
    bool identifies, path_outdated;
} kg_adaptation;

/* ---- Calls ---- */

/* The conditions that a path for these parameters is planned for. */
static inline kg_conditions kg_adaptation_lasting(
    const kg_adaptation *adaptation, const kg_parameters *parameters)
{
    kg_conditions conditions = adaptation->conditions;
    conditions.parameters = *parameters;
#if KG_HAS_SIGNALS
    kg_signals_lasting(&adaptation->signals, &conditions);
#endif
    return conditions;
}

/*
 * Plans a whole path at once. Unless that succeeds, nothing changes. Identification starts over,
 * unless `is_same_kite`.
 */
kg_status kg_adaptation_adopt(
    kg_adaptation *adaptation, const kg_conditions *conditions, bool is_same_kite);

/* Ramps the parameters toward `estimates`, and plans a new path meanwhile. */
void kg_adaptation_aim_for(kg_adaptation *adaptation, const kg_parameters *estimates);

/* `state` is the estimated one, and `steering` what was last sent. */
kg_status kg_adaptation_step(kg_adaptation *adaptation, const kg_readings *readings,
    const kg_real state[KG_STATES], kg_real steering, bool *has_new_path, kg_work *work);

#endif
