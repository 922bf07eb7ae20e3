#include "kg_ordered_path.h"

int kg_ordered_path_take(kg_controller *controller, int order, kg_situation *now)
{
    const kg_estimator *estimator = &controller->estimator;
    now->is_piloted = controller->pilot.is_steering;
    now->has_moved = now->has_moved || now->is_piloted;
    order = controller->orders.alarms.wants_parking ? KG_PARK : order;
    /* From a hang, the way to a cycle leads down to the figure. */
    order = order == KG_PUMP && kg_estimator_is_aloft(estimator) ? KG_FIGURE : order;
#if KG_HAS_INPUTS
    order = order == KG_PUMP && controller->actuator.inputs.holds_line ? KG_FIGURE : order;
#endif
    if (kg_path_choice_obey(&controller->choice, order, &estimator->conditions, estimator->motion,
            &controller->path)) {
        now->has_moved = controller->path_changed = true;
    }
#if KG_HAS_INPUTS
    controller->actuator.inputs.resting =
        kg_path_choice_held(&controller->choice, &controller->path);
#endif
    now->can_park = !controller->choice.cannot_park;
    return !now->can_park || kg_path_choice_hangs(&controller->choice, order) ? KG_PARK : KG_FIGURE;
}
