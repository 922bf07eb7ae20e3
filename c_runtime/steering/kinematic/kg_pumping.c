#include "kg_pumping.h"

static kg_winch_wish wish_of(const kg_pumping *pumping, const kg_station *station,
    const kg_pumping_sample *now, kg_real line_length)
{
    const kg_reel_out_search *search = &pumping->search;
    const kg_real force = kg_winch_force(&pumping->winch),
                  taut = KG_TAUT_FORCE * station->min_force;
    if (now->mode == KG_MODE_RETRACTING) {
        const kg_real power = kg_square(search->root) * kg_max(search->speed, 0);
        const kg_real fade =
            (KG_REEL_IN_ENDS - now->elevation) / (KG_REEL_IN_ENDS - KG_REEL_IN_FADES);
        const kg_real speed = kg_min(KG_REEL_IN_POWER * power / force, station->max_reel_speed);
        return (kg_winch_wish){-kg_clamp(fade, 0, 1) * speed, taut, true, now->effort};
    }
    if (now->is_ordered && (kg_mode_is_guided(now->mode) || now->mode == KG_MODE_DIVING)) {
        const kg_real headroom =
            kg_max(KG_ALONG_LINE * now->wind - search->speed, KG_LEAST_HEADROOM * now->wind);
        return (kg_winch_wish){
            now->ease * kg_reel_out_search_speed(search, force, headroom, station->min_force), taut,
            false, 0};
    }
    /* A kite that has to be steered down or out of trouble needs its airspeed. */
    const bool rests = now->mode == KG_MODE_PARKING || now->mode == KG_MODE_FIGURE;
    const kg_real within = kg_clamp(line_length, station->shortest_line, station->longest_line);
    return (kg_winch_wish){(within - line_length) / KG_RETURN_TIME,
        rests ? KG_IDLE_FORCE * station->min_force : taut, false, 0};
}

void kg_pumping_step(
    kg_pumping *pumping, const kg_conditions *conditions, const kg_pumping_sample *now)
{
    kg_winch *winch = &pumping->winch;
    kg_station station;
    kg_model_station(conditions, &station);
    if (!now->has_force) {
        pumping->must_retract = false;
        kg_winch_stop(winch, &station);
        return;
    }
    kg_winch_measure(winch, &station, conditions->signal[KG_FORCE]);
    if (kg_mode_is_guided(now->mode)) {
        const bool is_free = now->is_ordered && winch->depower == 0;
        kg_reel_out_search_note(
            &pumping->search, kg_winch_force(winch), winch->reel_speed, now->phase, is_free);
    } else {
        kg_reel_out_search_pause(&pumping->search);
    }
    const kg_real length = conditions->line_length;
    pumping->must_retract = now->is_ordered &&
        (pumping->must_retract
                ? length + KG_LEAD_IN * kg_min(winch->reel_speed, 0) > station.shortest_line
                : length + KG_LEAD_OUT * now->period * pumping->search.speed >=
                    station.longest_line);
    const kg_winch_wish wish = wish_of(pumping, &station, now, length);
    kg_winch_drive(winch, &station, &wish, length);
}
