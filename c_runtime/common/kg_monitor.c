#include "kg_monitor.h"

#include "kg_model.h"

/* Regresses the kite's turn rate on the one that the steering should give. */
static kg_flags judge_response(kg_monitor *monitor, const kg_flight *now, kg_real turned)
{
    kg_low_pass(&monitor->steered, now->steered_rate, KG_RESPONSE_SMOOTHING);
    kg_low_pass(
        &monitor->turned, turned / KG_SAMPLE_TIME - now->unsteered_rate, KG_RESPONSE_SMOOTHING);
    kg_low_pass(&monitor->steered_steered, kg_square(monitor->steered), KG_RESPONSE_MEMORY);
    kg_low_pass(&monitor->steered_turned, monitor->steered * monitor->turned, KG_RESPONSE_MEMORY);
    kg_low_pass(&monitor->turned_turned, kg_square(monitor->turned), KG_RESPONSE_MEMORY);

    const kg_real asked = monitor->steered_steered, answered = monitor->steered_turned;
    const kg_real moved = monitor->turned_turned;
    const bool is_deaf = asked >= kg_square(KG_TELLING_TURN * now->path_turn_rate) &&
        answered <= KG_LEAST_RESPONSE * asked;
    const bool is_opposite = answered < KG_REVERSED_RESPONSE * asked &&
        kg_square(answered) > KG_REVERSED_LIKENESS * asked * moved;
    if (is_deaf && is_opposite && now->is_seen_well) {
        /* The caller reverses the gain, and with it what the steering should give. */
        monitor->steered = -monitor->steered;
        monitor->steered_turned = -answered;
        return KG_STEERING_REVERSED;
    }
    const bool strays = monitor->watched > KG_FIRST_WATCH &&
        asked - 2 * answered + moved > kg_square(now->most_stray * now->path_turn_rate);
    return is_deaf || strays ? KG_NOT_FOLLOWING : KG_OK;
}

static kg_flags judge_twist(kg_monitor *monitor, kg_real turned)
{
    monitor->winding += turned;
    if (kg_abs(monitor->winding) < KG_TWO_PI) {
        return KG_OK;
    }
    monitor->winding = kg_unwrap(monitor->winding, 0);
#if KG_HAS_WINDING
    return KG_OK; /* The path itself goes round. */
#else
    return KG_LINES_TWISTED;
#endif
}

static kg_flags judge_saturation(kg_monitor *monitor, const kg_flight *now)
{
    monitor->saturated =
        now->is_saturated ? kg_min(monitor->saturated + KG_SAMPLE_TIME, now->path_period) : 0;
    return monitor->saturated - KG_SAMPLE_TIME / 2 > KG_LONGEST_SATURATION * now->path_period
        ? KG_SATURATED
        : KG_OK;
}

/* A jam shows in the turn a second or so before it shows in the height. */
static bool swerves_down(const kg_monitor *monitor, const kg_flight *now)
{
    const kg_real stray = monitor->turned - monitor->steered;
    return monitor->watched > KG_FIRST_WATCH &&
        (kg_sin(now->heading) < 0 ? -stray : stray) >
        KG_DOWNWARD_STRAY * now->most_stray * now->path_turn_rate;
}

static kg_flags judge_height(const kg_monitor *monitor, const kg_flight *now)
{
    const kg_real sink = -now->climb_rate;
    if (!(sink > 0)) {
        return KG_OK;
    }
    /* The kite sinks on for the reaction time, and then flies an arc up to level. */
    const kg_real speed = KG_MATH(sqrt)(kg_square(sink) + kg_square(now->side_rate));
    const kg_real loss =
        sink * now->reaction_time + (speed - kg_abs(now->side_rate)) / now->fastest_turn;
    const bool is_near_and_astray = now->theta < KG_GROUND_WARNING * sink &&
        (now->theta < now->path_lowest - KG_BELOW_PATH || swerves_down(monitor, now));
    return now->theta - loss < KG_GROUND_CLEARANCE || is_near_and_astray ? KG_GROUND_AHEAD : KG_OK;
}

void kg_monitor_pause(kg_monitor *monitor)
{
    memset(monitor, 0, sizeof *monitor);
}

kg_flags kg_monitor_watch(kg_monitor *monitor, const kg_flight *now)
{
    if (!monitor->is_watching) {
        monitor->is_watching = true;
        monitor->heading = now->heading;
        monitor->winding = kg_unwrap(now->heading - KG_CENTRE_HEADING, 0);
    }
    const kg_real turned = kg_unwrap(now->heading - monitor->heading, 0);
    monitor->heading = now->heading;
    monitor->watched = kg_min(monitor->watched + KG_SAMPLE_TIME, 2 * KG_FIRST_WATCH);
    kg_flags alarms = judge_response(monitor, now, turned); /* The height goes by its means. */
    alarms |=
        judge_twist(monitor, turned) | judge_saturation(monitor, now) | judge_height(monitor, now);

    monitor->alarms |= alarms;
    monitor->clear =
        alarms == KG_OK ? kg_min(monitor->clear + KG_SAMPLE_TIME, 2 * KG_CLEAR_TIME) : 0;
    const kg_real height = now->theta - now->path_lowest;
    monitor->is_high = height > (monitor->is_high ? KG_LOW_AGAIN : KG_HIGH_ENOUGH);
    monitor->is_wide = kg_abs(now->aside) > (monitor->is_wide ? KG_WITHIN_AGAIN : KG_WIDE);
    if (monitor->clear > KG_CLEAR_TIME &&
        (monitor->is_high || (height > 0 && kg_cos(now->heading) > KG_CLIMBING))) {
        monitor->alarms = KG_OK;
    }
    return alarms;
}

kg_real kg_climb_heading(kg_real aside)
{
    return kg_clamp(-KG_LEAN_PER_AZIMUTH * aside, -KG_MOST_LEAN, KG_MOST_LEAN);
}

kg_real kg_way_up(kg_real heading, kg_real turn_rate, kg_real turn_change)
{
    return kg_unwrap(
        0, heading + turn_rate * (KG_COMMITMENT + kg_abs(turn_rate) / (2 * turn_change)));
}
