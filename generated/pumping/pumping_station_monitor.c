#include "pumping_station_monitor.h"

pumping_flags pumping_station_monitor_step(pumping_station_monitor *monitor, pumping_winch *winch,
    const pumping_station *station, const pumping_conditions *conditions, const pumping_station_sample *now,
    pumping_real least_force)
{
    const pumping_real reading = conditions->signal[PUMPING_FORCE];
    const pumping_real predicted =
        pumping_force_model_predict(&monitor->force_model, now->airspeed, winch->depower);
    monitor->is_steady_too_long = pumping_is_steady_too_long(
        monitor->is_steady_too_long, pumping_mode_is_guided(now->mode), now->force_run, now->force_hold);
    pumping_flags faults = now->is_force_lost || monitor->is_steady_too_long ? PUMPING_FORCE_LOST : PUMPING_OK;
    if (now->has_force && faults == PUMPING_OK) {
        faults = pumping_force_monitor_judge(
            &monitor->load_cell, reading, least_force, predicted, !monitor->is_on_ground);
    }
    const bool is_measured = now->has_force && !(faults & PUMPING_FORCE_LOST);
    pumping_winch_measure(winch, station, is_measured ? reading : predicted, is_measured);
    const pumping_real force = pumping_winch_force(winch);
    if (is_measured && faults == PUMPING_OK) {
        pumping_force_model_learn(&monitor->force_model, force, now->airspeed, winch->depower,
            pumping_mode_is_guided(now->mode));
    }
    monitor->is_on_ground = pumping_is_on_ground(
        monitor->is_on_ground, now->elevation, now->is_moving, force > station->min_force);

    /* The drum is about to have nothing left to keep the line taut with. */
    const pumping_real soon = winch->reel_speed - PUMPING_FORCE_LEAD * station->reel_acceleration;
    const bool is_spent =
        is_measured && soon <= -station->max_reel_speed && force < station->min_force;

    pumping_reel_monitor_command(&monitor->reel, winch->reel_speed);
    if (now->line_age == 0) {
        pumping_reel_monitor_judge(
            &monitor->reel, conditions->line_length, winch->reel_speed, force / station->max_force);
    }
    return faults | (now->line_age > PUMPING_MAX_DROPOUT ? PUMPING_LINE_LENGTH_LOST : PUMPING_OK) |
        (monitor->reel.has_failed ? PUMPING_REEL_NOT_FOLLOWING : PUMPING_OK) |
        (pumping_force_model_is_jammed(&monitor->force_model) ? PUMPING_DEPOWER_JAMMED : PUMPING_OK) |
        (is_spent ? PUMPING_LINE_SLACK : PUMPING_OK) | (force > station->max_force ? PUMPING_OVERLOAD : PUMPING_OK) |
        (monitor->is_on_ground ? PUMPING_ON_GROUND : PUMPING_OK);
}
