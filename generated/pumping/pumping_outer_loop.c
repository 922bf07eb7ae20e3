#include "pumping_outer_loop.h"

#include "pumping_heading_hold.h"

/* Off the path: down to it, up to the zenith, or up and away from the ground. */
static pumping_real heading_to_hold(const pumping_controller *controller, const pumping_outlook *ahead)
{
    const pumping_real aside = ahead->point[1] - controller->path.centre[1];
    if (pumping_estimator_is_aloft(&controller->estimator)) {
        return pumping_orders_heading(&controller->orders, controller->mode, aside);
    }
    const pumping_real up = PUMPING_CENTRE_HEADING == 0 ? 0 : pumping_unwrap(0, ahead->point[PUMPING_HEADING]);
    return controller->mode == PUMPING_MODE_RECOVERING ? up + pumping_climb_heading(aside) : up;
}

/* A heavy kite that climbs blind falls over, so it keeps to its figure while it may. */
static bool follows_path(const pumping_controller *controller)
{
    return pumping_mode_is_guided(controller->mode) ||
        (controller->mode == PUMPING_MODE_BLIND && pumping_estimator_knows_height(&controller->estimator) &&
            !pumping_estimator_is_aloft(&controller->estimator));
}

/*
 * Aloft the heading is unstable, and no path draws it back. Flown blindly, a plan would end far
 * from where it meant to, and each would undo the last. So it is flown with the tracker's feedback.
 */
static pumping_real feedback_for_guess(pumping_controller *controller, const pumping_outlook *ahead)
{
    pumping_guidance *guidance = &controller->guidance;
    if (!ahead->disturbance.is_aloft || !guidance->start.disturbance.is_aloft ||
        (controller->plan_status & PUMPING_SOLVER_FAILED)) {
        return 0;
    }
    pumping_guidance_expect_headings(guidance, PUMPING_INTERVAL * PUMPING_SAMPLE_TIME);
    return controller->tracker.gain * guidance->gain;
}

/* The aim's place on the path is sought afresh when the kite joins it, or has lost it. */
static void find_place(pumping_controller *controller, const pumping_outlook *ahead)
{
    pumping_path *path = &controller->path;
    pumping_pursuit *pursuit = &controller->pursuit;
    const bool joins = controller->mode == PUMPING_MODE_ENGAGING;
    if (joins || (follows_path(controller) && pumping_pursuit_is_lost(pursuit, path, ahead))) {
        pursuit->phase = pumping_path_nearest(path, ahead->point);
    }
}

/* The last plan, flown from where the kite will be. It keeps the limits, so it may be followed. */
static void begin_plan(pumping_controller *controller, const pumping_outlook *ahead)
{
    const pumping_conditions *conditions = &controller->estimator.conditions;
    const pumping_parameters *parameters = &conditions->parameters;
    pumping_guidance *guidance = &controller->guidance;

    const pumping_real feedback = feedback_for_guess(controller, ahead);
    pumping_guidance_age(guidance, PUMPING_INTERVAL * PUMPING_SAMPLE_TIME);
    find_place(controller, ahead);
    if (controller->mode == PUMPING_MODE_ENGAGING) {
        pumping_pursuit_guess(
            &controller->pursuit, &controller->path, ahead, pumping_guidance_steering(guidance));
    }
    /* A recovery keeps actuator speed in reserve to end its turn, unless the dive is steep. */
    const bool is_wary =
        controller->mode == PUMPING_MODE_RECOVERING && pumping_cos(ahead->point[PUMPING_HEADING]) > PUMPING_STEEP_DIVE;
    const pumping_real share = is_wary ? PUMPING_RECOVERY_SPEED : PUMPING_PLANNED_SPEED;
    pumping_guidance_roll_out(guidance, conditions, ahead,
        parameters->gain * pumping_actuator_goal(&controller->actuator, parameters->lag),
        share * pumping_abs(parameters->gain) * PUMPING_STEERING_RATE_LIMIT, feedback);
    controller->tracker.age = 0;
    controller->plan_task = PUMPING_PLAN_AIM;
    controller->plan_status = PUMPING_OK;
}

/* As far as the budget allows. The rest is for the samples before the next plan. */
static void improve_plan(pumping_controller *controller, int *iterations, pumping_work *work)
{
    const pumping_conditions *conditions = &controller->estimator.conditions;
    pumping_guidance *guidance = &controller->guidance;
    if (controller->plan_task == PUMPING_PLAN_AIM && pumping_work_afford(work, PUMPING_PRICE_AIM, 0)) {
        if (follows_path(controller)) {
            const pumping_real drop = controller->stall.drop;
            pumping_pursue_path(&controller->pursuit, &controller->path, conditions, drop, guidance);
        } else {
            pumping_pursue_heading(heading_to_hold(controller, &guidance->start), conditions, guidance);
        }
        controller->plan_task = PUMPING_PLAN_SOLVE;
    }
    if (pumping_work_afford(work, PUMPING_PRICE_GUESS, 0)) {
        controller->plan_status = pumping_guidance_optimise(guidance, work);
        controller->plan_task = pumping_work_is_spent(work) ? PUMPING_PLAN_SOLVE : PUMPING_PLAN_DONE;
        *iterations = guidance->solver.iterations;
    }
    pumping_tracker_take(&controller->tracker, guidance, conditions,
        pumping_estimator_heading_spread(&controller->estimator));
}

pumping_flags pumping_outer_loop_step(
    pumping_controller *controller, const pumping_outlook *ahead, int *iterations, pumping_work *work)
{
    *iterations = 0;
    if (pumping_mode_is_neutral(controller->mode)) {
        return PUMPING_OK;
    }
    const pumping_flags status = pumping_estimator_is_aloft(&controller->estimator)
        ? pumping_stall_watch_aloft(&controller->stall, ahead->disturbance.speed_ratio)
        : pumping_stall_watch(
              &controller->stall, pumping_stall_speed_ahead(&controller->estimator.conditions, ahead));
    pumping_pursuit_wait(&controller->pursuit, &controller->path, ahead);
    if (controller->tracker.age >= PUMPING_INTERVAL) {
        pumping_work_spend(work, PUMPING_PRICE_ROLL_OUT);
        begin_plan(controller, ahead);
    }
    if (controller->plan_task != PUMPING_PLAN_DONE) {
        improve_plan(controller, iterations, work);
    }
    return status | controller->plan_status;
}
