#include "autopilot_monitor.h"

#include "autopilot_model.h"

/* Regresses the kite's turn rate on the one that the steering should give. */
static autopilot_flags judge_response(autopilot_monitor *monitor, const autopilot_flight *now, autopilot_real turned)
{
    autopilot_low_pass(&monitor->steered, now->steered_rate, AUTOPILOT_RESPONSE_SMOOTHING);
    autopilot_low_pass(
        &monitor->turned, turned / AUTOPILOT_SAMPLE_TIME - now->unsteered_rate, AUTOPILOT_RESPONSE_SMOOTHING);
    autopilot_low_pass(&monitor->steered_steered, autopilot_square(monitor->steered), AUTOPILOT_RESPONSE_MEMORY);
    autopilot_low_pass(&monitor->steered_turned, monitor->steered * monitor->turned, AUTOPILOT_RESPONSE_MEMORY);
    autopilot_low_pass(&monitor->turned_turned, autopilot_square(monitor->turned), AUTOPILOT_RESPONSE_MEMORY);

    const autopilot_real asked = monitor->steered_steered, answered = monitor->steered_turned;
    const autopilot_real moved = monitor->turned_turned;
    const bool is_deaf = asked >= autopilot_square(AUTOPILOT_TELLING_TURN * now->path_turn_rate) &&
        answered <= AUTOPILOT_LEAST_RESPONSE * asked;
    const bool is_opposite = answered < AUTOPILOT_REVERSED_RESPONSE * asked &&
        autopilot_square(answered) > AUTOPILOT_REVERSED_LIKENESS * asked * moved;
    if (is_deaf && is_opposite && now->is_seen_well) {
        /* The caller reverses the gain, and with it what the steering should give. */
        monitor->steered = -monitor->steered;
        monitor->steered_turned = -answered;
        return AUTOPILOT_STEERING_REVERSED;
    }
    const bool strays = monitor->watched > AUTOPILOT_FIRST_WATCH &&
        asked - 2 * answered + moved > autopilot_square(now->most_stray * now->path_turn_rate);
    return is_deaf || strays ? AUTOPILOT_NOT_FOLLOWING : AUTOPILOT_OK;
}

static autopilot_flags judge_twist(autopilot_monitor *monitor, autopilot_real turned)
{
    monitor->winding += turned;
    if (autopilot_abs(monitor->winding) < AUTOPILOT_TWO_PI) {
        return AUTOPILOT_OK;
    }
    monitor->winding = autopilot_unwrap(monitor->winding, 0);
    return AUTOPILOT_LINES_TWISTED;
}

static autopilot_flags judge_saturation(autopilot_monitor *monitor, const autopilot_flight *now)
{
    monitor->saturated =
        now->is_saturated ? autopilot_min(monitor->saturated + AUTOPILOT_SAMPLE_TIME, now->path_period) : 0;
    return monitor->saturated - AUTOPILOT_SAMPLE_TIME / 2 > AUTOPILOT_LONGEST_SATURATION * now->path_period
        ? AUTOPILOT_SATURATED
        : AUTOPILOT_OK;
}

/* A jam shows in the turn a second or so before it shows in the height. */
static bool swerves_down(const autopilot_monitor *monitor, const autopilot_flight *now)
{
    const autopilot_real stray = monitor->turned - monitor->steered;
    return monitor->watched > AUTOPILOT_FIRST_WATCH &&
        (autopilot_sin(now->heading) < 0 ? -stray : stray) >
        AUTOPILOT_DOWNWARD_STRAY * now->most_stray * now->path_turn_rate;
}

static autopilot_flags judge_height(const autopilot_monitor *monitor, const autopilot_flight *now)
{
    const autopilot_real sink = -now->climb_rate;
    if (!(sink > 0)) {
        return AUTOPILOT_OK;
    }
    /* The kite sinks on for the reaction time, and then flies an arc up to level. */
    const autopilot_real speed = AUTOPILOT_MATH(sqrt)(autopilot_square(sink) + autopilot_square(now->side_rate));
    const autopilot_real loss =
        sink * now->reaction_time + (speed - autopilot_abs(now->side_rate)) / now->fastest_turn;
    const bool is_near_and_astray = now->theta < AUTOPILOT_GROUND_WARNING * sink &&
        (now->theta < now->path_lowest - AUTOPILOT_BELOW_PATH || swerves_down(monitor, now));
    return now->theta - loss < AUTOPILOT_GROUND_CLEARANCE || is_near_and_astray ? AUTOPILOT_GROUND_AHEAD : AUTOPILOT_OK;
}

void autopilot_monitor_pause(autopilot_monitor *monitor)
{
    memset(monitor, 0, sizeof *monitor);
}

autopilot_flags autopilot_monitor_watch(autopilot_monitor *monitor, const autopilot_flight *now)
{
    if (!monitor->is_watching) {
        monitor->is_watching = true;
        monitor->heading = now->heading;
        monitor->winding = autopilot_unwrap(now->heading - AUTOPILOT_CENTRE_HEADING, 0);
    }
    const autopilot_real turned = autopilot_unwrap(now->heading - monitor->heading, 0);
    monitor->heading = now->heading;
    monitor->watched = autopilot_min(monitor->watched + AUTOPILOT_SAMPLE_TIME, 2 * AUTOPILOT_FIRST_WATCH);
    autopilot_flags alarms = judge_response(monitor, now, turned); /* The height goes by its means. */
    alarms |=
        judge_twist(monitor, turned) | judge_saturation(monitor, now) | judge_height(monitor, now);

    monitor->alarms |= alarms;
    monitor->clear =
        alarms == AUTOPILOT_OK ? autopilot_min(monitor->clear + AUTOPILOT_SAMPLE_TIME, 2 * AUTOPILOT_CLEAR_TIME) : 0;
    const autopilot_real height = now->theta - now->path_lowest;
    monitor->is_high = height > (monitor->is_high ? AUTOPILOT_LOW_AGAIN : AUTOPILOT_HIGH_ENOUGH);
    monitor->is_wide = autopilot_abs(now->aside) > (monitor->is_wide ? AUTOPILOT_WITHIN_AGAIN : AUTOPILOT_WIDE);
    if (monitor->clear > AUTOPILOT_CLEAR_TIME &&
        (monitor->is_high || (height > 0 && autopilot_cos(now->heading) > AUTOPILOT_CLIMBING))) {
        monitor->alarms = AUTOPILOT_OK;
    }
    return alarms;
}

autopilot_real autopilot_climb_heading(autopilot_real aside)
{
    return autopilot_clamp(-AUTOPILOT_LEAN_PER_AZIMUTH * aside, -AUTOPILOT_MOST_LEAN, AUTOPILOT_MOST_LEAN);
}

autopilot_real autopilot_way_up(autopilot_real heading, autopilot_real turn_rate, autopilot_real turn_change)
{
    return autopilot_unwrap(
        0, heading + turn_rate * (AUTOPILOT_COMMITMENT + autopilot_abs(turn_rate) / (2 * turn_change)));
}
