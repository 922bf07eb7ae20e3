#include "kg_outer_loop.h"

#include "kg_heading_hold.h"

/* Off the path: down to it, up to the zenith, or up and away from the ground. */
static kg_real heading_to_hold(const kg_controller *controller, const kg_outlook *ahead)
{
    const kg_real aside = ahead->point[1] - controller->path.centre[1];
#if KG_HAS_BASE_HEAVE
    if (kg_estimator_rides_waves(&controller->estimator) && !controller->orders.parking.must_sway) {
        return KG_WAVY_LEAN * kg_climb_heading(aside);
    }
#endif
    if (kg_estimator_is_aloft(&controller->estimator)) {
        return kg_orders_heading(&controller->orders, controller->mode, aside);
    }
#if KG_HAS_PATH_CHOICE
    /* Under a pilot, only the limits are left to keep. */
    if (controller->mode == KG_MODE_JOINING) {
        return ahead->point[KG_HEADING];
    }
#endif
    const kg_real up = KG_CENTRE_HEADING == 0 ? 0 : kg_unwrap(0, ahead->point[KG_HEADING]);
    return controller->mode == KG_MODE_RECOVERING ? up + kg_climb_heading(aside) : up;
}

/* A heavy kite that climbs blind falls over, so it keeps to its figure while it may. */
static bool follows_path(const kg_controller *controller)
{
    return kg_mode_is_guided(controller->mode) ||
        (controller->mode == KG_MODE_BLIND && kg_estimator_knows_height(&controller->estimator) &&
            !kg_estimator_is_aloft(&controller->estimator));
}

/*
 * Aloft the heading is unstable, and no path draws it back. Flown blindly, a plan would end far
 * from where it meant to, and each would undo the last. So it is flown with the tracker's feedback.
 */
static kg_real feedback_for_guess(kg_controller *controller, const kg_outlook *ahead)
{
    kg_guidance *guidance = &controller->guidance;
    if (!ahead->disturbance.is_aloft || !guidance->start.disturbance.is_aloft ||
        (controller->plan_status & KG_SOLVER_FAILED)) {
        return 0;
    }
    kg_guidance_expect_headings(guidance, KG_INTERVAL * KG_SAMPLE_TIME);
    return controller->tracker.gain * guidance->gain;
}

/* The aim's place on the path is sought afresh when the kite joins it, or has lost it. */
static void find_place(kg_controller *controller, const kg_outlook *ahead)
{
    kg_path *path = &controller->path;
    kg_pursuit *pursuit = &controller->pursuit;
    const bool joins = controller->mode == KG_MODE_ENGAGING;
    if (joins || (follows_path(controller) && kg_pursuit_is_lost(pursuit, path, ahead))) {
#if KG_HAS_PATH_CHOICE
        pursuit->phase =
            joins ? kg_path_choice_join(path, ahead->point) : kg_path_nearest(path, ahead->point);
    } else if (follows_path(controller)) {
        controller->path_changed |= kg_path_choice_improve(&controller->choice,
            &controller->estimator.conditions, ahead->point, path, &pursuit->phase);
#else
        pursuit->phase = kg_path_nearest(path, ahead->point);
#endif
    }
}

/* The last plan, flown from where the kite will be. It keeps the limits, so it may be followed. */
static void begin_plan(kg_controller *controller, const kg_outlook *ahead)
{
    const kg_conditions *conditions = &controller->estimator.conditions;
    const kg_parameters *parameters = &conditions->parameters;
    kg_guidance *guidance = &controller->guidance;

    const kg_real feedback = feedback_for_guess(controller, ahead);
    kg_guidance_age(guidance, KG_INTERVAL * KG_SAMPLE_TIME);
    find_place(controller, ahead);
    if (controller->mode == KG_MODE_ENGAGING) {
        kg_pursuit_guess(
            &controller->pursuit, &controller->path, ahead, kg_guidance_steering(guidance));
    }
#if KG_HAS_INPUTS
    kg_input_plan_begin(guidance, &controller->actuator.inputs, conditions, ahead->point);
#endif
    /* A recovery keeps actuator speed in reserve to end its turn, unless the dive is steep. */
    const bool is_wary =
        controller->mode == KG_MODE_RECOVERING && kg_cos(ahead->point[KG_HEADING]) > KG_STEEP_DIVE;
    const kg_real share = is_wary ? KG_RECOVERY_SPEED : KG_PLANNED_SPEED;
    kg_guidance_roll_out(guidance, conditions, ahead,
        parameters->gain * kg_actuator_goal(&controller->actuator, parameters->lag),
        share * kg_abs(parameters->gain) * KG_STEERING_RATE_LIMIT, feedback);
    controller->tracker.age = 0;
    controller->plan_task = KG_PLAN_AIM;
    controller->plan_status = KG_OK;
}

/* As far as the budget allows. The rest is for the samples before the next plan. */
static void improve_plan(kg_controller *controller, int *iterations, kg_work *work)
{
    const kg_conditions *conditions = &controller->estimator.conditions;
    kg_guidance *guidance = &controller->guidance;
    if (controller->plan_task == KG_PLAN_AIM && kg_work_afford(work, KG_PRICE_AIM, 0)) {
        if (follows_path(controller)) {
#if KG_HAS_KINEMATIC
            const kg_real drop = controller->stall.drop;
#else
            const kg_real drop = 0;
#endif
            kg_pursue_path(&controller->pursuit, &controller->path, conditions, drop, guidance);
        } else {
            kg_pursue_heading(heading_to_hold(controller, &guidance->start), conditions, guidance);
        }
        controller->plan_task = KG_PLAN_SOLVE;
    }
    if (kg_work_afford(work, KG_PRICE_GUESS, 0)) {
#if KG_HAS_INPUTS
        /* Only on the path is the last plan still a good one. */
        const int patience = controller->mode != KG_MODE_ENGAGING && follows_path(controller)
            ? KG_DRAFT_PATIENCE
            : 0;
        controller->plan_status = kg_guidance_draft(guidance, patience, work);
#else
        controller->plan_status = kg_guidance_optimise(guidance, work);
#endif
        controller->plan_task = kg_work_is_spent(work) ? KG_PLAN_SOLVE : KG_PLAN_DONE;
        *iterations = guidance->solver.iterations;
    }
    kg_tracker_take(&controller->tracker, guidance, conditions,
        kg_estimator_heading_spread(&controller->estimator));
}

kg_flags kg_outer_loop_step(
    kg_controller *controller, const kg_outlook *ahead, int *iterations, kg_work *work)
{
    *iterations = 0;
    if (kg_mode_is_neutral(controller->mode)) {
        return KG_OK;
    }
#if KG_HAS_KINEMATIC
    const kg_flags status = kg_estimator_is_aloft(&controller->estimator)
        ? kg_stall_watch_aloft(&controller->stall, ahead->disturbance.speed_ratio)
        : kg_stall_watch(
              &controller->stall, kg_stall_speed_ahead(&controller->estimator.conditions, ahead));
#else
    const kg_flags status = KG_OK;
#endif
    kg_pursuit_wait(&controller->pursuit, &controller->path, ahead);
    if (controller->tracker.age >= KG_INTERVAL) {
        kg_work_spend(work, KG_PRICE_ROLL_OUT);
        begin_plan(controller, ahead);
    }
    if (controller->plan_task != KG_PLAN_DONE) {
        improve_plan(controller, iterations, work);
    }
    return status | controller->plan_status;
}
