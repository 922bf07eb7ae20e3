#include "kg_station_monitor.h"

kg_flags kg_station_monitor_step(kg_station_monitor *monitor, kg_winch *winch,
    const kg_station *station, const kg_conditions *conditions, const kg_station_sample *now,
    kg_real least_force)
{
    const kg_real reading = conditions->signal[KG_FORCE];
    const kg_real predicted =
        kg_force_model_predict(&monitor->force_model, now->airspeed, winch->depower);
    monitor->is_steady_too_long = kg_is_steady_too_long(
        monitor->is_steady_too_long, kg_mode_is_guided(now->mode), now->force_run, now->force_hold);
    kg_flags faults = now->is_force_lost || monitor->is_steady_too_long ? KG_FORCE_LOST : KG_OK;
    if (now->has_force && faults == KG_OK) {
        faults = kg_force_monitor_judge(
            &monitor->load_cell, reading, least_force, predicted, !monitor->is_on_ground);
    }
    const bool is_measured = now->has_force && !(faults & KG_FORCE_LOST);
    kg_winch_measure(winch, station, is_measured ? reading : predicted, is_measured);
    const kg_real force = kg_winch_force(winch);
    if (is_measured && faults == KG_OK) {
        kg_force_model_learn(&monitor->force_model, force, now->airspeed, winch->depower,
            kg_mode_is_guided(now->mode));
    }
    monitor->is_on_ground = kg_is_on_ground(
        monitor->is_on_ground, now->elevation, now->is_moving, force > station->min_force);

    /* The drum is about to have nothing left to keep the line taut with. */
    const kg_real soon = winch->reel_speed - KG_FORCE_LEAD * station->reel_acceleration;
    const bool is_spent =
        is_measured && soon <= -station->max_reel_speed && force < station->min_force;

    kg_reel_monitor_command(&monitor->reel, winch->reel_speed);
    if (now->line_age == 0) {
        kg_reel_monitor_judge(
            &monitor->reel, conditions->line_length, winch->reel_speed, force / station->max_force);
    }
    return faults | (now->line_age > KG_MAX_DROPOUT ? KG_LINE_LENGTH_LOST : KG_OK) |
        (monitor->reel.has_failed ? KG_REEL_NOT_FOLLOWING : KG_OK) |
        (kg_force_model_is_jammed(&monitor->force_model) ? KG_DEPOWER_JAMMED : KG_OK) |
        (is_spent ? KG_LINE_SLACK : KG_OK) | (force > station->max_force ? KG_OVERLOAD : KG_OK) |
        (monitor->is_on_ground ? KG_ON_GROUND : KG_OK);
}
