#include "pumping_pumping.h"

static pumping_winch_wish wish_of(const pumping_pumping *pumping, const pumping_station *station,
    const pumping_pumping_sample *now, pumping_real line_length)
{
    const pumping_reel_out_search *search = &pumping->search;
    const pumping_real force = pumping_winch_force(&pumping->winch),
                  taut = PUMPING_TAUT_FORCE * station->min_force;
    if (now->mode == PUMPING_MODE_RETRACTING) {
        const pumping_real power = pumping_square(search->root) * pumping_max(search->speed, 0);
        const pumping_real fade =
            (PUMPING_REEL_IN_ENDS - now->elevation) / (PUMPING_REEL_IN_ENDS - PUMPING_REEL_IN_FADES);
        const pumping_real speed = pumping_min(PUMPING_REEL_IN_POWER * power / force, station->max_reel_speed);
        return (pumping_winch_wish){-pumping_clamp(fade, 0, 1) * speed, taut, true, now->effort};
    }
    if (now->is_ordered && (pumping_mode_is_guided(now->mode) || now->mode == PUMPING_MODE_DIVING)) {
        const pumping_real headroom =
            pumping_max(PUMPING_ALONG_LINE * now->wind - search->speed, PUMPING_LEAST_HEADROOM * now->wind);
        return (pumping_winch_wish){
            now->ease * pumping_reel_out_search_speed(search, force, headroom, station->min_force), taut,
            false, 0};
    }
    /* A kite that has to be steered down or out of trouble needs its airspeed. */
    const bool rests = now->mode == PUMPING_MODE_PARKING || now->mode == PUMPING_MODE_FIGURE;
    const pumping_real within = pumping_clamp(line_length, station->shortest_line, station->longest_line);
    return (pumping_winch_wish){(within - line_length) / PUMPING_RETURN_TIME,
        rests ? PUMPING_IDLE_FORCE * station->min_force : taut, false, 0};
}

void pumping_pumping_step(
    pumping_pumping *pumping, const pumping_conditions *conditions, const pumping_pumping_sample *now)
{
    pumping_winch *winch = &pumping->winch;
    pumping_station station;
    pumping_model_station(conditions, &station);
    if (!now->has_force) {
        pumping->must_retract = false;
        pumping_winch_stop(winch, &station);
        return;
    }
    pumping_winch_measure(winch, &station, conditions->signal[PUMPING_FORCE]);
    if (pumping_mode_is_guided(now->mode)) {
        const bool is_free = now->is_ordered && winch->depower == 0;
        pumping_reel_out_search_note(
            &pumping->search, pumping_winch_force(winch), winch->reel_speed, now->phase, is_free);
    } else {
        pumping_reel_out_search_pause(&pumping->search);
    }
    const pumping_real length = conditions->line_length;
    pumping->must_retract = now->is_ordered &&
        (pumping->must_retract
                ? length + PUMPING_LEAD_IN * pumping_min(winch->reel_speed, 0) > station.shortest_line
                : length + PUMPING_LEAD_OUT * now->period * pumping->search.speed >=
                    station.longest_line);
    const pumping_winch_wish wish = wish_of(pumping, &station, now, length);
    pumping_winch_drive(winch, &station, &wish, length);
}
