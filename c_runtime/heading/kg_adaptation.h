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
    kg_conditions conditions; /* with the parameters in use, which ease toward the estimates */
    kg_real sag; /* rad/s, in use likewise */
    int ramp; /* samples until they get there */
#if KG_HAS_SCHEDULE
    kg_real usual_gain, schedule; /* whose product is the size of the gain in use */
#endif
#if KG_HAS_SIGNALS
    kg_signals signals;
#endif
    kg_tuning tuning;
    kg_identifier identifier;
    kg_path path;
    kg_planner planner;
    int failures, retry_in; /* of planning, in a row; and samples until it starts afresh */
    bool identifies, path_outdated;
} kg_adaptation;

/* ---- Calls ---- */

/* What a path for these parameters would be planned for. */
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

/* Eases toward these, and plans a new path on the way. */
void kg_adaptation_aim_for(kg_adaptation *adaptation, const kg_parameters *estimates);

/* `state` is the estimated one, and `steering` what was last sent. */
kg_status kg_adaptation_step(kg_adaptation *adaptation, const kg_readings *readings,
    const kg_real state[KG_STATES], kg_real steering, bool *has_new_path, kg_work *work);

#endif
