#include "kg_orders.h"

#define KG_LASTING_TROUBLE KG_REAL(8.0) /* s of alarms, after which the kite parks */
#define KG_TURNING_DOWN KG_REAL(0.1) /* by which the heading's cosine is bound to fall */
#define KG_TROUBLE_WEIGHT 3 /* quiet samples that it takes to make up for one of alarm */

void kg_orders_note_alarms(kg_orders *orders, kg_status lasting, kg_status fresh, kg_real heading)
{
    const bool stays_up = orders->has_turned_up && !(fresh & KG_GROUND_AHEAD);
    const int most = KG_TROUBLE_WEIGHT * kg_samples(KG_LASTING_TROUBLE);
    orders->has_turned_up = lasting != KG_OK && (kg_cos(heading) > 0 || stays_up);
    orders->trouble = lasting != KG_OK ? orders->trouble + KG_TROUBLE_WEIGHT
                                       : orders->trouble - (orders->trouble > 0);
    orders->trouble = orders->trouble < most ? orders->trouble : most;
    orders->takes_shelter =
        orders->trouble == most || (orders->takes_shelter && orders->trouble > 0);
}

kg_mode kg_orders_follow(kg_orders *orders, int order, kg_mode last, kg_events events,
    kg_estimator *estimator, const kg_path *path, kg_real committed_heading)
{
    kg_aloft *aloft = &orders->aloft;
    kg_aloft_judge(aloft, estimator, last == KG_MODE_PARKING);
    const bool parks = (order == KG_PARK || orders->takes_shelter) && aloft->can_park;
    events.is_reeling_in = events.is_reeling_in && !parks;
    /* Going up is safe once the kite no longer points down, nor is being steered toward that. */
    const kg_real climb = kg_cos(estimator->motion[KG_HEADING]);
    const bool is_turning_down =
        last == KG_MODE_FIGURE && kg_cos(committed_heading) < climb - KG_TURNING_DOWN;
    events.is_called_up = (parks || events.is_reeling_in) &&
        (last == KG_MODE_PARKING || last == KG_MODE_RETRACTING || (climb > 0 && !is_turning_down));
    events.is_above_figure = kg_aloft_is_above(estimator, path);

    const kg_mode mode = kg_mode_next(last, &events);
    if (mode != last) {
        kg_aloft_choose_side(aloft, mode, estimator, path);
    } else if (mode == KG_MODE_PARKING) {
        kg_aloft_hold(aloft, estimator, path);
    }
    /* A blind kite that can park does so, once it may no longer keep to its figure. */
    const bool is_aloft = kg_mode_is_aloft(mode) ||
        (kg_estimator_is_aloft(estimator) && !kg_mode_is_guided(mode)) ||
        (mode == KG_MODE_BLIND && aloft->can_park && !kg_estimator_knows_height(estimator));
    kg_aloft_choose_model(aloft, estimator, is_aloft);
    kg_estimator_park(estimator,
        mode == KG_MODE_PARKING &&
            (estimator->is_parked || estimator->motion[0] > KG_LOWEST_HANGING));
    return mode;
}
