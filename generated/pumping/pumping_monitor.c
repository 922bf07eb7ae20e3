#include "pumping_monitor.h"

#include "pumping_model.h"

/* Regresses the kite's turn rate on the one that the steering should give. */
static pumping_flags judge_response(pumping_monitor *monitor, const pumping_flight *now, pumping_real turned)
{
    pumping_low_pass(&monitor->steered, now->steered_rate, PUMPING_RESPONSE_SMOOTHING);
    pumping_low_pass(
        &monitor->turned, turned / PUMPING_SAMPLE_TIME - now->unsteered_rate, PUMPING_RESPONSE_SMOOTHING);
    pumping_low_pass(&monitor->steered_steered, pumping_square(monitor->steered), PUMPING_RESPONSE_MEMORY);
    pumping_low_pass(&monitor->steered_turned, monitor->steered * monitor->turned, PUMPING_RESPONSE_MEMORY);
    pumping_low_pass(&monitor->turned_turned, pumping_square(monitor->turned), PUMPING_RESPONSE_MEMORY);

    const pumping_real asked = monitor->steered_steered, answered = monitor->steered_turned;
    const pumping_real moved = monitor->turned_turned;
    const bool is_deaf = asked >= pumping_square(PUMPING_TELLING_TURN * now->path_turn_rate) &&
        answered <= PUMPING_LEAST_RESPONSE * asked;
    const bool is_opposite = answered < PUMPING_REVERSED_RESPONSE * asked &&
        pumping_square(answered) > PUMPING_REVERSED_LIKENESS * asked * moved;
    if (is_deaf && is_opposite && now->is_seen_well) {
        /* The caller reverses the gain, and with it what the steering should give. */
        monitor->steered = -monitor->steered;
        monitor->steered_turned = -answered;
        return PUMPING_STEERING_REVERSED;
    }
    const bool strays = monitor->watched > PUMPING_FIRST_WATCH &&
        asked - 2 * answered + moved > pumping_square(now->most_stray * now->path_turn_rate);
    return is_deaf || strays ? PUMPING_NOT_FOLLOWING : PUMPING_OK;
}

static pumping_flags judge_twist(pumping_monitor *monitor, pumping_real turned)
{
    monitor->winding += turned;
    if (pumping_abs(monitor->winding) < PUMPING_TWO_PI) {
        return PUMPING_OK;
    }
    monitor->winding = pumping_unwrap(monitor->winding, 0);
    return PUMPING_LINES_TWISTED;
}

static pumping_flags judge_saturation(pumping_monitor *monitor, const pumping_flight *now)
{
    monitor->saturated =
        now->is_saturated ? pumping_min(monitor->saturated + PUMPING_SAMPLE_TIME, now->path_period) : 0;
    return monitor->saturated - PUMPING_SAMPLE_TIME / 2 > PUMPING_LONGEST_SATURATION * now->path_period
        ? PUMPING_SATURATED
        : PUMPING_OK;
}

/* A jam shows in the turn a second or so before it shows in the height. */
static bool swerves_down(const pumping_monitor *monitor, const pumping_flight *now)
{
    const pumping_real stray = monitor->turned - monitor->steered;
    return monitor->watched > PUMPING_FIRST_WATCH &&
        (pumping_sin(now->heading) < 0 ? -stray : stray) >
        PUMPING_DOWNWARD_STRAY * now->most_stray * now->path_turn_rate;
}

static pumping_flags judge_height(const pumping_monitor *monitor, const pumping_flight *now)
{
    const pumping_real sink = -now->climb_rate;
    if (!(sink > 0)) {
        return PUMPING_OK;
    }
    /* The kite sinks on for the reaction time, and then flies an arc up to level. */
    const pumping_real speed = PUMPING_MATH(sqrt)(pumping_square(sink) + pumping_square(now->side_rate));
    const pumping_real loss =
        sink * now->reaction_time + (speed - pumping_abs(now->side_rate)) / now->fastest_turn;
    const bool is_near_and_astray = now->theta < PUMPING_GROUND_WARNING * sink &&
        (now->theta < now->path_lowest - PUMPING_BELOW_PATH || swerves_down(monitor, now));
    return now->theta - loss < PUMPING_GROUND_CLEARANCE || is_near_and_astray ? PUMPING_GROUND_AHEAD : PUMPING_OK;
}

void pumping_monitor_pause(pumping_monitor *monitor)
{
    memset(monitor, 0, sizeof *monitor);
}

pumping_flags pumping_monitor_watch(pumping_monitor *monitor, const pumping_flight *now)
{
    if (!monitor->is_watching) {
        monitor->is_watching = true;
        monitor->heading = now->heading;
        monitor->winding = pumping_unwrap(now->heading - PUMPING_CENTRE_HEADING, 0);
    }
    const pumping_real turned = pumping_unwrap(now->heading - monitor->heading, 0);
    monitor->heading = now->heading;
    monitor->watched = pumping_min(monitor->watched + PUMPING_SAMPLE_TIME, 2 * PUMPING_FIRST_WATCH);
    pumping_flags alarms = judge_response(monitor, now, turned); /* The height goes by its means. */
    alarms |=
        judge_twist(monitor, turned) | judge_saturation(monitor, now) | judge_height(monitor, now);

    monitor->alarms |= alarms;
    monitor->clear =
        alarms == PUMPING_OK ? pumping_min(monitor->clear + PUMPING_SAMPLE_TIME, 2 * PUMPING_CLEAR_TIME) : 0;
    const pumping_real height = now->theta - now->path_lowest;
    monitor->is_high = height > (monitor->is_high ? PUMPING_LOW_AGAIN : PUMPING_HIGH_ENOUGH);
    monitor->is_wide = pumping_abs(now->aside) > (monitor->is_wide ? PUMPING_WITHIN_AGAIN : PUMPING_WIDE);
    if (monitor->clear > PUMPING_CLEAR_TIME &&
        (monitor->is_high || (height > 0 && pumping_cos(now->heading) > PUMPING_CLIMBING))) {
        monitor->alarms = PUMPING_OK;
    }
    return alarms;
}

pumping_real pumping_climb_heading(pumping_real aside)
{
    return pumping_clamp(-PUMPING_LEAN_PER_AZIMUTH * aside, -PUMPING_MOST_LEAN, PUMPING_MOST_LEAN);
}

pumping_real pumping_way_up(pumping_real heading, pumping_real turn_rate, pumping_real turn_change)
{
    return pumping_unwrap(
        0, heading + turn_rate * (PUMPING_COMMITMENT + pumping_abs(turn_rate) / (2 * turn_change)));
}
