#include "kg_pumping.h"

/* Returns whether the crew holds the drum. Any change of theirs starts the drum's judgement afresh.
 */
static bool take_order(kg_pumping *pumping)
{
    if (kg_winch_order_take(&pumping->order)) {
        pumping->monitor.reel = (kg_reel_monitor){.has_failed = false};
    }
    return kg_winch_order_holds(&pumping->order);
}

/* A kite that has to be steered down or out of trouble needs its airspeed. One at rest pulls
 * little. */
static kg_real least_force(const kg_station *station, const kg_pumping_sample *now)
{
    const kg_mode mode = now->station.mode;
    const bool rests = mode == KG_MODE_PARKING || (mode == KG_MODE_FIGURE && !now->is_ordered);
    return (rests ? KG_IDLE_FORCE : KG_TAUT_FORCE) * station->min_force;
}

static kg_real reel_out_speed(const kg_pumping *pumping, const kg_station *station,
    const kg_pumping_sample *now, kg_real force)
{
    const kg_real headroom =
        kg_max(KG_ALONG_LINE * now->wind - pumping->search.speed, KG_LEAST_HEADROOM * now->wind);
    return now->ease *
        kg_reel_out_search_speed(&pumping->search, force, headroom, station->min_force);
}

/*
 * A kite that has begun to climb still pulls as in traction, and without a depower it does so for
 * long. Stopping the drum then would overload the line, so it reverses only as the force falls.
 */
static kg_real retraction_speed(
    kg_pumping *pumping, const kg_station *station, const kg_pumping_sample *now, kg_real force)
{
    const kg_real traction = kg_square(pumping->search.root);
    const kg_real power = traction * kg_max(pumping->search.speed, 0);
    const kg_real fade =
        (KG_REEL_IN_ENDS - now->station.elevation) / (KG_REEL_IN_ENDS - KG_REEL_IN_FADES);
    const kg_real inward =
        kg_clamp(fade, 0, 1) * kg_min(KG_REEL_IN_POWER * power / force, station->max_reel_speed);
    const kg_real pull = force / kg_max(traction, KG_LEAST_TRACTION * least_force(station, now));
    const kg_real paying =
        kg_clamp((pull - KG_REELING_IN_BELOW) / (KG_PAYING_OUT_ABOVE - KG_REELING_IN_BELOW), 0, 1);
    pumping->climb_time += KG_SAMPLE_TIME * paying;
    return paying * reel_out_speed(pumping, station, now, force) - (1 - paying) * inward;
}

/* Each end of the stroke is anticipated by the line that goes by until the drum has reversed. */
static bool must_retract(
    kg_pumping *pumping, const kg_station *station, const kg_pumping_sample *now, kg_real length)
{
    const kg_real most = KG_MOST_LEAD * (station->longest_line - station->shortest_line);
    if (pumping->must_retract) {
        pumping->pause = KG_SHORTEST_TRACTION;
        return length - kg_clamp(-KG_LEAD_IN * pumping->winch.reel_speed, 0, most) >
            station->shortest_line;
    }
    pumping->pause = kg_max(pumping->pause - KG_SAMPLE_TIME, 0);
    const kg_real climb_time = pumping->climb_time > 0 ? pumping->climb_time : KG_FIRST_CLIMB_TIME;
    const kg_real lead = (KG_LEAD_OUT * now->period + climb_time) * pumping->search.speed;
    const bool is_due = pumping->pause == 0 && length + kg_min(lead, most) >= station->longest_line;
    pumping->climb_time = is_due ? KG_SAMPLE_TIME : pumping->climb_time;
    return is_due;
}

/* Without a measured or a predicted force, nothing else keeps the line from breaking. */
static bool must_park(kg_pumping *pumping, kg_flags status)
{
    const kg_real change = status & KG_OVERLOAD ? KG_SAMPLE_TIME : -KG_SAMPLE_TIME / 4;
    const bool is_held = (status & KG_WINCH_HELD) != 0;
    const bool is_blind = (status & KG_FORCE_LOST) && pumping->monitor.force_model.learnt_time == 0;
    pumping->overload_time =
        is_held ? kg_clamp(pumping->overload_time + change, 0, 2 * KG_LONGEST_OVERLOAD) : 0;
    return is_held &&
        (pumping->must_park || is_blind || pumping->overload_time > KG_LONGEST_OVERLOAD);
}

kg_flags kg_pumping_step(
    kg_pumping *pumping, const kg_conditions *conditions, const kg_pumping_sample *now)
{
    kg_winch *winch = &pumping->winch;
    kg_station station;
    kg_model_station(conditions, &station);
    const kg_mode mode = now->station.mode;
    const kg_real length = conditions->line_length;
    kg_winch_wish wish = {
        .least_force = least_force(&station, now), .is_held = take_order(pumping)};
    kg_flags status = kg_station_monitor_step(
        &pumping->monitor, winch, &station, conditions, &now->station, wish.least_force);
    wish.is_held = wish.is_held || (status & KG_STOPS_DRUM) || !now->station.has_force;
    status |= wish.is_held ? KG_WINCH_HELD : KG_OK;

    const kg_real force = kg_winch_force(winch);
    const bool pumps = now->is_ordered && !wish.is_held, was_retracting = pumping->must_retract;
    if (kg_mode_is_guided(mode) && now->station.has_force) {
        kg_reel_out_search_note(&pumping->search, force, winch->reel_speed);
    }
    pumping->must_park = must_park(pumping, status);
    pumping->must_retract = pumps && must_retract(pumping, &station, now, length);
    kg_reel_out_search_count(&pumping->search, pumps && mode != KG_MODE_PARKING,
        winch->reel_speed > 0, pumps && was_retracting && !pumping->must_retract);

    if (pumps && mode == KG_MODE_RETRACTING) {
        wish.speed = retraction_speed(pumping, &station, now, force);
        wish.sheds_force = true;
        wish.effort = now->effort;
    } else if (pumps && (kg_mode_is_guided(mode) || mode == KG_MODE_DIVING)) {
        wish.speed = reel_out_speed(pumping, &station, now, force);
    } else {
        wish.speed = (kg_clamp(length, station.shortest_line, station.longest_line) - length) /
            KG_RETURN_TIME;
    }
    kg_winch_drive(winch, &station, &wish, length);
    return status;
}
