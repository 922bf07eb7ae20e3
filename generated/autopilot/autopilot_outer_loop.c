#include "autopilot_outer_loop.h"

#include "autopilot_heading_hold.h"

/* Off the path: down to it, up to the zenith, or up and away from the ground. */
static autopilot_real heading_to_hold(const autopilot_controller *controller, const autopilot_outlook *ahead)
{
    const autopilot_real aside = ahead->point[1] - controller->path.centre[1];
    if (autopilot_estimator_is_aloft(&controller->estimator)) {
        return autopilot_orders_heading(&controller->orders, controller->mode, aside);
    }
    const autopilot_real up = AUTOPILOT_CENTRE_HEADING == 0 ? 0 : autopilot_unwrap(0, ahead->point[AUTOPILOT_HEADING]);
    return controller->mode == AUTOPILOT_MODE_RECOVERING ? up + autopilot_climb_heading(aside) : up;
}

/* A heavy kite that climbs blind falls over, so it keeps to its figure while it may. */
static bool follows_path(const autopilot_controller *controller)
{
    return autopilot_mode_is_guided(controller->mode) ||
        (controller->mode == AUTOPILOT_MODE_BLIND && autopilot_estimator_knows_height(&controller->estimator) &&
            !autopilot_estimator_is_aloft(&controller->estimator));
}

/*
 * Aloft the heading is unstable, and no path draws it back. Flown blindly, a plan would end far
 * from where it meant to, and each would undo the last. So it is flown with the tracker's feedback.
 */
static autopilot_real feedback_for_guess(autopilot_controller *controller, const autopilot_outlook *ahead)
{
    autopilot_guidance *guidance = &controller->guidance;
    if (!ahead->disturbance.is_aloft || !guidance->start.disturbance.is_aloft ||
        (controller->plan_status & AUTOPILOT_SOLVER_FAILED)) {
        return 0;
    }
    autopilot_guidance_expect_headings(guidance, AUTOPILOT_INTERVAL * AUTOPILOT_SAMPLE_TIME);
    return controller->tracker.gain * guidance->gain;
}

/* The aim's place on the path is sought afresh when the kite joins it, or has lost it. */
static void find_place(autopilot_controller *controller, const autopilot_outlook *ahead)
{
    autopilot_path *path = &controller->path;
    autopilot_pursuit *pursuit = &controller->pursuit;
    const bool joins = controller->mode == AUTOPILOT_MODE_ENGAGING;
    if (joins || (follows_path(controller) && autopilot_pursuit_is_lost(pursuit, path, ahead))) {
        pursuit->phase = autopilot_path_nearest(path, ahead->point);
    }
}

/* The last plan, flown from where the kite will be. It keeps the limits, so it may be followed. */
static void begin_plan(autopilot_controller *controller, const autopilot_outlook *ahead)
{
    const autopilot_conditions *conditions = &controller->estimator.conditions;
    const autopilot_parameters *parameters = &conditions->parameters;
    autopilot_guidance *guidance = &controller->guidance;

    const autopilot_real feedback = feedback_for_guess(controller, ahead);
    autopilot_guidance_age(guidance, AUTOPILOT_INTERVAL * AUTOPILOT_SAMPLE_TIME);
    find_place(controller, ahead);
    if (controller->mode == AUTOPILOT_MODE_ENGAGING) {
        autopilot_pursuit_guess(
            &controller->pursuit, &controller->path, ahead, autopilot_guidance_steering(guidance));
    }
    /* A recovery keeps actuator speed in reserve to end its turn, unless the dive is steep. */
    const bool is_wary =
        controller->mode == AUTOPILOT_MODE_RECOVERING && autopilot_cos(ahead->point[AUTOPILOT_HEADING]) > AUTOPILOT_STEEP_DIVE;
    const autopilot_real share = is_wary ? AUTOPILOT_RECOVERY_SPEED : AUTOPILOT_PLANNED_SPEED;
    autopilot_guidance_roll_out(guidance, conditions, ahead,
        parameters->gain * autopilot_actuator_goal(&controller->actuator, parameters->lag),
        share * autopilot_abs(parameters->gain) * AUTOPILOT_STEERING_RATE_LIMIT, feedback);
    controller->tracker.age = 0;
    controller->plan_task = AUTOPILOT_PLAN_AIM;
    controller->plan_status = AUTOPILOT_OK;
}

/* As far as the budget allows. The rest is for the samples before the next plan. */
static void improve_plan(autopilot_controller *controller, int *iterations, autopilot_work *work)
{
    const autopilot_conditions *conditions = &controller->estimator.conditions;
    autopilot_guidance *guidance = &controller->guidance;
    if (controller->plan_task == AUTOPILOT_PLAN_AIM && autopilot_work_afford(work, AUTOPILOT_PRICE_AIM, 0)) {
        if (follows_path(controller)) {
            const autopilot_real drop = controller->stall.drop;
            autopilot_pursue_path(&controller->pursuit, &controller->path, conditions, drop, guidance);
        } else {
            autopilot_pursue_heading(heading_to_hold(controller, &guidance->start), conditions, guidance);
        }
        controller->plan_task = AUTOPILOT_PLAN_SOLVE;
    }
    if (autopilot_work_afford(work, AUTOPILOT_PRICE_GUESS, 0)) {
        controller->plan_status = autopilot_guidance_optimise(guidance, work);
        controller->plan_task = autopilot_work_is_spent(work) ? AUTOPILOT_PLAN_SOLVE : AUTOPILOT_PLAN_DONE;
        *iterations = guidance->solver.iterations;
    }
    autopilot_tracker_take(&controller->tracker, guidance, conditions,
        autopilot_estimator_heading_spread(&controller->estimator));
}

autopilot_flags autopilot_outer_loop_step(
    autopilot_controller *controller, const autopilot_outlook *ahead, int *iterations, autopilot_work *work)
{
    *iterations = 0;
    if (autopilot_mode_is_neutral(controller->mode)) {
        return AUTOPILOT_OK;
    }
    const autopilot_flags status = autopilot_estimator_is_aloft(&controller->estimator)
        ? autopilot_stall_watch_aloft(&controller->stall, ahead->disturbance.speed_ratio)
        : autopilot_stall_watch(
              &controller->stall, autopilot_stall_speed_ahead(&controller->estimator.conditions, ahead));
    autopilot_pursuit_wait(&controller->pursuit, &controller->path, ahead);
    if (controller->tracker.age >= AUTOPILOT_INTERVAL) {
        autopilot_work_spend(work, AUTOPILOT_PRICE_ROLL_OUT);
        begin_plan(controller, ahead);
    }
    if (controller->plan_task != AUTOPILOT_PLAN_DONE) {
        improve_plan(controller, iterations, work);
    }
    return status | controller->plan_status;
}
