#include "kg_pumping.h"

#define KG_LEAD_OUT KG_REAL(0.4) /* of a figure before the line's end, to call the kite up */
#define KG_LEAD_IN KG_REAL(2.0) /* s before the other end, to send it down */
#define KG_TAUT_FORCE KG_REAL(1.15) /* times the least force, to hold while pumping, */
#define KG_IDLE_FORCE KG_REAL(0.25) /* and while not: a parked kite pulls little */
#define KG_HAUL_IN_EFFORT KG_REAL(0.3) /* of traction's power, that reeling in may take */
/* rad. Reeling in lifts a light kite over the zenith, so it fades out between these. */
#define KG_HIGH_HAUL KG_REAL(1.2)
#define KG_HIGHEST_HAUL KG_REAL(1.5)
#define KG_ALONG_LINE KG_REAL(0.85) /* of the wind */
#define KG_LEAST_HEADROOM KG_REAL(0.3) /* likewise */
#define KG_RETURN_TIME KG_REAL(20.0) /* s to bring a resting line back within its ends */

static kg_winch_wish wish_of(const kg_pumping *pumping, const kg_station *station,
    const kg_pumping_sample *now, kg_real line_length)
{
    const kg_reel_out_search *haul = &pumping->haul;
    const kg_real force = kg_winch_force(&pumping->winch),
                  taut = KG_TAUT_FORCE * station->min_force;
    if (now->mode == KG_MODE_RETRACTING) {
        const kg_real power = kg_square(haul->root) * kg_max(haul->speed, 0);
        const kg_real room = (KG_HIGHEST_HAUL - now->elevation) / (KG_HIGHEST_HAUL - KG_HIGH_HAUL);
        const kg_real speed = kg_min(KG_HAUL_IN_EFFORT * power / force, station->max_reel_speed);
        return (kg_winch_wish){-kg_clamp(room, 0, 1) * speed, taut, true, now->effort};
    }
    if (now->is_ordered && (kg_mode_is_guided(now->mode) || now->mode == KG_MODE_DIVING)) {
        const kg_real headroom =
            kg_max(KG_ALONG_LINE * now->wind - haul->speed, KG_LEAST_HEADROOM * now->wind);
        return (kg_winch_wish){
            now->ease * kg_reel_out_search_speed(haul, force, headroom, station->min_force), taut,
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
            &pumping->haul, kg_winch_force(winch), winch->reel_speed, now->phase, is_free);
    } else {
        kg_reel_out_search_pause(&pumping->haul);
    }
    const kg_real length = conditions->line_length;
    pumping->must_retract = now->is_ordered &&
        (pumping->must_retract
                ? length + KG_LEAD_IN * kg_min(winch->reel_speed, 0) > station.shortest_line
                : length + KG_LEAD_OUT * now->period * pumping->haul.speed >= station.longest_line);
    const kg_winch_wish wish = wish_of(pumping, &station, now, length);
    kg_winch_drive(winch, &station, &wish, length);
}
