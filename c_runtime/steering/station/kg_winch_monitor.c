#include "kg_winch_monitor.h"

#include "kg_station_faults.h"

/* Any change of the crew's order starts the judgement of the drives and the pull afresh. */
static void take_crews_order(kg_winch_monitor *monitor, kg_reel_monitor *reel)
{
    if (kg_winch_order_take(&monitor->order)) {
        *reel = (kg_reel_monitor){.has_failed = false};
        kg_pull_check_restart(&monitor->pull);
    }
}

static void judge_length(kg_winch_monitor *monitor, const kg_reel_monitor *reel)
{
    if (!kg_winch_monitor_doubts_length(monitor)) {
        monitor->doubted_length =
            kg_abs(reel->unanswered) > 2 * KG_LINE_AT_REST ? reel->last_length : 0;
    } else if (kg_abs(reel->last_length - monitor->doubted_length) > KG_LINE_AT_REST ||
        (!reel->has_failed && kg_abs(reel->unanswered) < KG_LINE_AT_REST)) {
        monitor->doubted_length = 0;
    }
}

/* The tests for a load cell that is dead. One that merely disagrees is the filter's to judge. */
static kg_flags judge_load_cell(kg_winch_monitor *monitor, const kg_measurement *load_cell,
    const kg_station *station, kg_real predicted, bool is_moving)
{
    const kg_stuck_sensor *stuck = &load_cell->stuck;
    monitor->is_steady_too_long = kg_is_steady_too_long(
        monitor->is_steady_too_long, is_moving, stuck->run, kg_stuck_sensor_hold(stuck));
    if (load_cell->gate.age > KG_MAX_DROPOUT || stuck->verdict == KG_STUCK ||
        monitor->is_steady_too_long) {
        return KG_FORCE_LOST;
    }
    return !load_cell->gate.seen
        ? KG_OK
        : kg_force_monitor_judge(&monitor->load_cell, load_cell->gate.accepted[0],
              KG_IDLE_FORCE * station->min_force, predicted, !monitor->is_on_ground);
}

/* A kite at rest pulls little. One that is being reeled has to keep the line taut on the drum. */
static kg_real slack_force(const kg_station *station, kg_real reel_speed)
{
    const bool is_reeled = kg_abs(reel_speed) > KG_REELING_SHARE * kg_input_scale[KG_REEL];
    return KG_SLACK_SHARE * (is_reeled ? 1 : KG_IDLE_FORCE) * station->min_force;
}

#if KG_HAS_DEPOWER
/* The plan would reel in faster. That does not help if it is the drum that has failed. */
static bool is_going_slack(kg_winch_monitor *monitor, const kg_station *station, kg_real reel_speed)
{
    kg_low_pass(&monitor->slow_force, monitor->force, KG_TREND_TIME);
    const kg_real trend = (monitor->force - monitor->slow_force) / KG_TREND_TIME;
    return monitor->force < station->min_force &&
        monitor->force + KG_FORCE_LEAD * trend < slack_force(station, reel_speed);
}
#endif

static bool is_too_slow(kg_winch_monitor *monitor, const kg_conditions *conditions,
    const kg_station *station, const kg_pull *pull, const kg_real *foreseen)
{
    bool stalls = false;
    if (foreseen != NULL) {
        kg_pull soon;
        kg_model_pull(conditions, foreseen, &soon);
        stalls = soon.force < slack_force(station, 0) ||
            kg_min(pull->airspeed, soon.airspeed) < KG_STALLING_SHARE * station->least_airspeed;
    }
    monitor->slow_time = kg_clamp(
        monitor->slow_time + (stalls ? KG_SAMPLE_TIME : -KG_SAMPLE_TIME), 0, KG_STALL_MEMORY);
    return monitor->slow_time > KG_STALL_TIME;
}

kg_flags kg_winch_monitor_step(kg_winch_monitor *monitor, kg_estimator *estimator,
    kg_actuator *actuator, kg_measurement *load_cell, kg_reel_monitor *reel,
    const kg_winch_sample *now)
{
    const kg_conditions *conditions = &estimator->conditions;
    const kg_parameters *parameters = &conditions->parameters;
    const bool has_model = kg_estimator_has_heading(estimator);
    kg_inputs *inputs = &actuator->inputs;
    kg_real point[KG_POINT];
    kg_station station;
    kg_pull pull;
    kg_estimator_point(estimator, actuator, point);
    point[KG_TURN] = parameters->gain * kg_actuator_past(actuator, parameters->delay);
    kg_model_station(conditions, &station);
    kg_model_pull(conditions, point, &pull);
    take_crews_order(monitor, reel);
    judge_length(monitor, reel);

    const kg_real predicted = has_model && kg_is_finite(pull.force) ? pull.force : 0;
    kg_flags status =
        now->line_faults | judge_load_cell(monitor, load_cell, &station, predicted, now->is_moving);
    const bool is_read = load_cell->gate.seen && !(status & KG_FORCE_LOST);
    load_cell->is_withheld = (status & KG_FORCE_LOST) || monitor->pull.drift.has_drifted;
    status |= load_cell->is_withheld || load_cell->is_at_fault ? KG_FORCE_LOST : KG_OK;
    const bool is_measured = is_read && !(status & KG_FORCE_LOST);
    kg_low_pass(
        &monitor->force, is_measured ? load_cell->gate.accepted[0] : predicted, KG_QUICK_TIME);
    /* The best cycle may fly low and slowly at min_force, so less than that counts as a pull. */
    const bool pulls = monitor->force > KG_SLACK_SHARE * station.min_force;
    const bool is_held_up = pulls && point[0] >= KG_GROUND_CLEARANCE;
    monitor->is_on_ground =
        kg_is_on_ground(monitor->is_on_ground, point[0], now->is_moving || is_held_up, pulls);

    const bool flies = !monitor->is_on_ground;
    const bool is_slack = monitor->load_cell.force < slack_force(&station, estimator->reel_speed);
    status |= (flies ? KG_OK : KG_ON_GROUND) |
        (flies && is_measured && is_slack ? KG_LINE_SLACK : KG_OK) |
        (monitor->force > station.max_force ? KG_OVERLOAD : KG_OK);
    if (is_too_slow(monitor, conditions, &station, &pull, flies ? now->foreseen : NULL)) {
        status |= KG_TOO_SLOW;
    }

    /* A drum that does not follow changes the pull too. */
    const bool is_reeled_well = !kg_winch_monitor_doubts_length(monitor) && !now->line_faults;
    const bool is_telling = is_read && has_model && flies && !is_slack && is_reeled_well;
    const kg_pull_sample seen = {point, is_telling ? load_cell->gate.accepted[0] : 0,
        kg_max(station.min_force, kg_measurement_noise[KG_FORCE]), pull.airspeed, now->is_moving,
        now->hangs};
    kg_pull_check_step(&monitor->pull, estimator, inputs, &seen);
#if KG_HAS_DEPOWER
    status |= monitor->pull.depower.failures > 0 ? KG_DEPOWER_JAMMED : KG_OK;
    const bool goes_slack = is_going_slack(monitor, &station, estimator->reel_speed);
    inputs->powers_up = flies && is_measured && goes_slack && !is_reeled_well;
#endif

    inputs->line_left[0] = point[KG_LINE] - station.shortest_line;
    inputs->line_left[1] = station.longest_line - point[KG_LINE];
    inputs->holds_line =
        kg_winch_order_holds(&monitor->order) || (status & KG_STOPS_DRUM) || !load_cell->gate.seen;
    return status | (inputs->holds_line ? KG_WINCH_HELD : KG_OK);
}
