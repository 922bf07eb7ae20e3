#include "kg_winch.h"

void kg_winch_measure(kg_winch *winch, const kg_station *station, kg_real force, bool is_measured)
{
    const kg_real level = KG_MATH(log)(
        kg_clamp(force, station->min_force / KG_FORCE_RANGE, station->max_force * KG_FORCE_RANGE));
    if (!winch->has_force || is_measured != winch->is_measured) { /* A switch is no trend. */
        winch->quick = winch->slow = level;
        winch->has_force = true;
        winch->is_measured = is_measured;
    }
    kg_low_pass(&winch->quick, level, KG_QUICK_TIME);
    kg_low_pass(&winch->slow, winch->quick, KG_TREND_TIME);
}

/* The fastest from which the drum still stops within so many m. */
static kg_real fastest(const kg_station *station, kg_real distance)
{
    const kg_real braking = KG_BRAKING_SHARE * station->reel_acceleration;
    return kg_min(KG_MATH(sqrt)(2 * braking * kg_max(distance, 0)), station->max_reel_speed);
}

void kg_winch_drive(
    kg_winch *winch, const kg_station *station, const kg_winch_wish *wish, kg_real line_length)
{
    const kg_real ahead =
        winch->quick + KG_FORCE_LEAD / KG_TREND_TIME * (winch->quick - winch->slow);
    const kg_real over_least = ahead - KG_MATH(log)(wish->least_force);
    const kg_real over_most = ahead - KG_MATH(log)(KG_HIGHEST_SHARE * station->max_force);
    const kg_real out = wish->is_held ? 0 : fastest(station, station->longest_line - line_length);
    const kg_real in = wish->is_held
        ? 0
        : fastest(station, line_length - (1 - KG_RESERVE_LINE) * station->shortest_line);
    const kg_real speed = winch->reel_speed;
    const kg_real change =
        kg_max(kg_min((wish->speed - speed) / KG_REEL_TIME, KG_FORCE_GAIN * over_least),
            (over_most > 0 ? KG_RELIEF : KG_WARINESS) * KG_FORCE_GAIN * over_most);
    const kg_real wanted = kg_clamp(speed + KG_SAMPLE_TIME * change, -in, out);
    const kg_real reach = station->reel_acceleration * KG_SAMPLE_TIME;
    winch->reel_speed = kg_clamp(wanted, speed - reach, speed + reach);

    const kg_real reel_left = (speed + KG_BUSY_REEL_IN * in) / station->max_reel_speed;
    const kg_real reel_lack = (speed - KG_BUSY_REEL_OUT * out) / station->max_reel_speed;
    const kg_real need = wish->sheds_force
        ? kg_min(reel_left + over_least, KG_MOST_EFFORT - wish->effort)
        : kg_min(reel_lack + kg_max(over_most, 0), over_most + KG_NEAR_LIMIT);
    const kg_real rate = station->depower_rate * kg_clamp(KG_DEPOWER_GAIN * need, -1, 1);
    winch->depower = kg_clamp(winch->depower + KG_SAMPLE_TIME * rate, 0, 1);
}
