#include "paper_monitor.h"

#include "paper_model.h"

/* Regresses the kite's turn rate on the one that the steering should give. */
static paper_flags judge_response(paper_monitor *monitor, const paper_flight *now, paper_real turned)
{
    paper_low_pass(&monitor->steered, now->steered_rate, PAPER_RESPONSE_SMOOTHING);
    paper_low_pass(
        &monitor->turned, turned / PAPER_SAMPLE_TIME - now->unsteered_rate, PAPER_RESPONSE_SMOOTHING);
    paper_low_pass(&monitor->steered_steered, paper_square(monitor->steered), PAPER_RESPONSE_MEMORY);
    paper_low_pass(&monitor->steered_turned, monitor->steered * monitor->turned, PAPER_RESPONSE_MEMORY);
    paper_low_pass(&monitor->turned_turned, paper_square(monitor->turned), PAPER_RESPONSE_MEMORY);

    const paper_real asked = monitor->steered_steered, answered = monitor->steered_turned;
    const paper_real moved = monitor->turned_turned;
    const bool is_deaf = asked >= paper_square(PAPER_TELLING_TURN * now->path_turn_rate) &&
        answered <= PAPER_LEAST_RESPONSE * asked;
    const bool is_opposite = answered < PAPER_REVERSED_RESPONSE * asked &&
        paper_square(answered) > PAPER_REVERSED_LIKENESS * asked * moved;
    if (is_deaf && is_opposite && now->is_seen_well) {
        /* The caller reverses the gain, and with it what the steering should give. */
        monitor->steered = -monitor->steered;
        monitor->steered_turned = -answered;
        return PAPER_STEERING_REVERSED;
    }
    const bool strays = monitor->watched > PAPER_FIRST_WATCH &&
        asked - 2 * answered + moved > paper_square(now->most_stray * now->path_turn_rate);
    return is_deaf || strays ? PAPER_NOT_FOLLOWING : PAPER_OK;
}

static paper_flags judge_twist(paper_monitor *monitor, paper_real turned)
{
    monitor->winding += turned;
    if (paper_abs(monitor->winding) < PAPER_TWO_PI) {
        return PAPER_OK;
    }
    monitor->winding = paper_unwrap(monitor->winding, 0);
    return PAPER_LINES_TWISTED;
}

static paper_flags judge_saturation(paper_monitor *monitor, const paper_flight *now)
{
    monitor->saturated =
        now->is_saturated ? paper_min(monitor->saturated + PAPER_SAMPLE_TIME, now->path_period) : 0;
    return monitor->saturated - PAPER_SAMPLE_TIME / 2 > PAPER_LONGEST_SATURATION * now->path_period
        ? PAPER_SATURATED
        : PAPER_OK;
}

/* A jam shows in the turn a second or so before it shows in the height. */
static bool swerves_down(const paper_monitor *monitor, const paper_flight *now)
{
    const paper_real stray = monitor->turned - monitor->steered;
    return monitor->watched > PAPER_FIRST_WATCH &&
        (paper_sin(now->heading) < 0 ? -stray : stray) >
        PAPER_DOWNWARD_STRAY * now->most_stray * now->path_turn_rate;
}

static paper_flags judge_height(const paper_monitor *monitor, const paper_flight *now)
{
    const paper_real sink = -now->climb_rate;
    if (!(sink > 0)) {
        return PAPER_OK;
    }
    /* The kite sinks on for the reaction time, and then flies an arc up to level. */
    const paper_real speed = PAPER_MATH(sqrt)(paper_square(sink) + paper_square(now->side_rate));
    const paper_real loss =
        sink * now->reaction_time + (speed - paper_abs(now->side_rate)) / now->fastest_turn;
    const bool is_near_and_astray = now->theta < PAPER_GROUND_WARNING * sink &&
        (now->theta < now->path_lowest - PAPER_BELOW_PATH || swerves_down(monitor, now));
    return now->theta - loss < PAPER_GROUND_CLEARANCE || is_near_and_astray ? PAPER_GROUND_AHEAD : PAPER_OK;
}

void paper_monitor_pause(paper_monitor *monitor)
{
    memset(monitor, 0, sizeof *monitor);
}

paper_flags paper_monitor_watch(paper_monitor *monitor, const paper_flight *now)
{
    if (!monitor->is_watching) {
        monitor->is_watching = true;
        monitor->heading = now->heading;
        monitor->winding = paper_unwrap(now->heading - PAPER_CENTRE_HEADING, 0);
    }
    const paper_real turned = paper_unwrap(now->heading - monitor->heading, 0);
    monitor->heading = now->heading;
    monitor->watched = paper_min(monitor->watched + PAPER_SAMPLE_TIME, 2 * PAPER_FIRST_WATCH);
    paper_flags alarms = judge_response(monitor, now, turned); /* The height goes by its means. */
    alarms |=
        judge_twist(monitor, turned) | judge_saturation(monitor, now) | judge_height(monitor, now);

    monitor->alarms |= alarms;
    monitor->clear =
        alarms == PAPER_OK ? paper_min(monitor->clear + PAPER_SAMPLE_TIME, 2 * PAPER_CLEAR_TIME) : 0;
    const paper_real height = now->theta - now->path_lowest;
    monitor->is_high = height > (monitor->is_high ? PAPER_LOW_AGAIN : PAPER_HIGH_ENOUGH);
    monitor->is_wide = paper_abs(now->aside) > (monitor->is_wide ? PAPER_WITHIN_AGAIN : PAPER_WIDE);
    if (monitor->clear > PAPER_CLEAR_TIME &&
        (monitor->is_high || (height > 0 && paper_cos(now->heading) > PAPER_CLIMBING))) {
        monitor->alarms = PAPER_OK;
    }
    return alarms;
}

paper_real paper_climb_heading(paper_real aside)
{
    return paper_clamp(-PAPER_LEAN_PER_AZIMUTH * aside, -PAPER_MOST_LEAN, PAPER_MOST_LEAN);
}

paper_real paper_way_up(paper_real heading, paper_real turn_rate, paper_real turn_change)
{
    return paper_unwrap(
        0, heading + turn_rate * (PAPER_COMMITMENT + paper_abs(turn_rate) / (2 * turn_change)));
}
