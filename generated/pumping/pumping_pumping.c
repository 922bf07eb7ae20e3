#include "pumping_pumping.h"

/* Returns whether the crew holds the drum. Any change of theirs starts the drum's judgement afresh.
 */
static bool take_order(pumping_pumping *pumping)
{
    if (pumping_winch_order_take(&pumping->order)) {
        pumping->monitor.reel = (pumping_reel_monitor){.has_failed = false};
    }
    return pumping_winch_order_holds(&pumping->order);
}

/* A kite that has to be steered down or out of trouble needs its airspeed. One at rest pulls
 * little. */
static pumping_real least_force(const pumping_station *station, const pumping_pumping_sample *now)
{
    const pumping_mode mode = now->station.mode;
    const bool rests = mode == PUMPING_MODE_PARKING || (mode == PUMPING_MODE_FIGURE && !now->is_ordered);
    return (rests ? PUMPING_IDLE_FORCE : PUMPING_TAUT_FORCE) * station->min_force;
}

static pumping_real reel_out_speed(const pumping_pumping *pumping, const pumping_station *station,
    const pumping_pumping_sample *now, pumping_real force)
{
    const pumping_real headroom =
        pumping_max(PUMPING_ALONG_LINE * now->wind - pumping->search.speed, PUMPING_LEAST_HEADROOM * now->wind);
    return now->ease *
        pumping_reel_out_search_speed(&pumping->search, force, headroom, station->min_force);
}

/*
 * A kite that has begun to climb still pulls as in traction, and without a depower it does so for
 * long. Stopping the drum then would overload the line, so it reverses only as the force falls.
 */
static pumping_real retraction_speed(
    pumping_pumping *pumping, const pumping_station *station, const pumping_pumping_sample *now, pumping_real force)
{
    const pumping_real traction = pumping_square(pumping->search.root);
    const pumping_real power = traction * pumping_max(pumping->search.speed, 0);
    const pumping_real fade =
        (PUMPING_REEL_IN_ENDS - now->station.elevation) / (PUMPING_REEL_IN_ENDS - PUMPING_REEL_IN_FADES);
    const pumping_real inward =
        pumping_clamp(fade, 0, 1) * pumping_min(PUMPING_REEL_IN_POWER * power / force, station->max_reel_speed);
    const pumping_real pull = force / pumping_max(traction, PUMPING_LEAST_TRACTION * least_force(station, now));
    const pumping_real paying =
        pumping_clamp((pull - PUMPING_REELING_IN_BELOW) / (PUMPING_PAYING_OUT_ABOVE - PUMPING_REELING_IN_BELOW), 0, 1);
    pumping->climb_time += PUMPING_SAMPLE_TIME * paying;
    return paying * reel_out_speed(pumping, station, now, force) - (1 - paying) * inward;
}

/* Each end of the stroke is anticipated by the line that goes by until the drum has reversed. */
static bool must_retract(
    pumping_pumping *pumping, const pumping_station *station, const pumping_pumping_sample *now, pumping_real length)
{
    const pumping_real most = PUMPING_MOST_LEAD * (station->longest_line - station->shortest_line);
    if (pumping->must_retract) {
        pumping->pause = PUMPING_SHORTEST_TRACTION;
        return length - pumping_clamp(-PUMPING_LEAD_IN * pumping->winch.reel_speed, 0, most) >
            station->shortest_line;
    }
    pumping->pause = pumping_max(pumping->pause - PUMPING_SAMPLE_TIME, 0);
    const pumping_real climb_time = pumping->climb_time > 0 ? pumping->climb_time : PUMPING_FIRST_CLIMB_TIME;
    const pumping_real lead = (PUMPING_LEAD_OUT * now->period + climb_time) * pumping->search.speed;
    const bool is_due = pumping->pause == 0 && length + pumping_min(lead, most) >= station->longest_line;
    pumping->climb_time = is_due ? PUMPING_SAMPLE_TIME : pumping->climb_time;
    return is_due;
}

/* Without a measured or a predicted force, nothing else keeps the line from breaking. */
static bool must_park(pumping_pumping *pumping, pumping_flags status)
{
    const pumping_real change = status & PUMPING_OVERLOAD ? PUMPING_SAMPLE_TIME : -PUMPING_SAMPLE_TIME / 4;
    const bool is_held = (status & PUMPING_WINCH_HELD) != 0;
    const bool is_blind = (status & PUMPING_FORCE_LOST) && pumping->monitor.force_model.learnt_time == 0;
    pumping->overload_time =
        is_held ? pumping_clamp(pumping->overload_time + change, 0, 2 * PUMPING_LONGEST_OVERLOAD) : 0;
    return is_held &&
        (pumping->must_park || is_blind || pumping->overload_time > PUMPING_LONGEST_OVERLOAD);
}

pumping_flags pumping_pumping_step(
    pumping_pumping *pumping, const pumping_conditions *conditions, const pumping_pumping_sample *now)
{
    pumping_winch *winch = &pumping->winch;
    pumping_station station;
    pumping_model_station(conditions, &station);
    const pumping_mode mode = now->station.mode;
    const pumping_real length = conditions->line_length;
    pumping_winch_wish wish = {
        .least_force = least_force(&station, now), .is_held = take_order(pumping)};
    pumping_flags status = pumping_station_monitor_step(
        &pumping->monitor, winch, &station, conditions, &now->station, wish.least_force);
    wish.is_held = wish.is_held || (status & PUMPING_STOPS_DRUM) || !now->station.has_force;
    status |= wish.is_held ? PUMPING_WINCH_HELD : PUMPING_OK;

    const pumping_real force = pumping_winch_force(winch);
    const bool pumps = now->is_ordered && !wish.is_held, was_retracting = pumping->must_retract;
    if (pumping_mode_is_guided(mode) && now->station.has_force) {
        pumping_reel_out_search_note(&pumping->search, force, winch->reel_speed);
    }
    pumping->must_park = must_park(pumping, status);
    pumping->must_retract = pumps && must_retract(pumping, &station, now, length);
    pumping_reel_out_search_count(&pumping->search, pumps && mode != PUMPING_MODE_PARKING,
        winch->reel_speed > 0, pumps && was_retracting && !pumping->must_retract);

    if (pumps && mode == PUMPING_MODE_RETRACTING) {
        wish.speed = retraction_speed(pumping, &station, now, force);
        wish.sheds_force = true;
        wish.effort = now->effort;
    } else if (pumps && (pumping_mode_is_guided(mode) || mode == PUMPING_MODE_DIVING)) {
        wish.speed = reel_out_speed(pumping, &station, now, force);
    } else {
        wish.speed = (pumping_clamp(length, station.shortest_line, station.longest_line) - length) /
            PUMPING_RETURN_TIME;
    }
    pumping_winch_drive(winch, &station, &wish, length);
    return status;
}
