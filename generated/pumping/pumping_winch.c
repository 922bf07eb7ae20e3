#include "pumping_winch.h"

void pumping_winch_measure(pumping_winch *winch, const pumping_station *station, pumping_real force, bool is_measured)
{
    const pumping_real level = PUMPING_MATH(log)(
        pumping_clamp(force, station->min_force / PUMPING_FORCE_RANGE, station->max_force * PUMPING_FORCE_RANGE));
    if (!winch->has_force || is_measured != winch->is_measured) { /* A switch is no trend. */
        winch->quick = winch->slow = level;
        winch->has_force = true;
        winch->is_measured = is_measured;
    }
    pumping_low_pass(&winch->quick, level, PUMPING_QUICK_TIME);
    pumping_low_pass(&winch->slow, winch->quick, PUMPING_TREND_TIME);
}

/* The fastest from which the drum still stops within so many m. */
static pumping_real fastest(const pumping_station *station, pumping_real distance)
{
    const pumping_real braking = PUMPING_BRAKING_SHARE * station->reel_acceleration;
    return pumping_min(PUMPING_MATH(sqrt)(2 * braking * pumping_max(distance, 0)), station->max_reel_speed);
}

void pumping_winch_drive(
    pumping_winch *winch, const pumping_station *station, const pumping_winch_wish *wish, pumping_real line_length)
{
    const pumping_real ahead =
        winch->quick + PUMPING_FORCE_LEAD / PUMPING_TREND_TIME * (winch->quick - winch->slow);
    const pumping_real over_least = ahead - PUMPING_MATH(log)(wish->least_force);
    const pumping_real over_most = ahead - PUMPING_MATH(log)(PUMPING_HIGHEST_SHARE * station->max_force);
    const pumping_real out = wish->is_held ? 0 : fastest(station, station->longest_line - line_length);
    const pumping_real in = wish->is_held
        ? 0
        : fastest(station, line_length - (1 - PUMPING_RESERVE_LINE) * station->shortest_line);
    const pumping_real speed = winch->reel_speed;
    const pumping_real change =
        pumping_max(pumping_min((wish->speed - speed) / PUMPING_REEL_TIME, PUMPING_FORCE_GAIN * over_least),
            (over_most > 0 ? PUMPING_RELIEF : PUMPING_WARINESS) * PUMPING_FORCE_GAIN * over_most);
    const pumping_real wanted = pumping_clamp(speed + PUMPING_SAMPLE_TIME * change, -in, out);
    const pumping_real reach = station->reel_acceleration * PUMPING_SAMPLE_TIME;
    winch->reel_speed = pumping_clamp(wanted, speed - reach, speed + reach);

    const pumping_real reel_left = (speed + PUMPING_BUSY_REEL_IN * in) / station->max_reel_speed;
    const pumping_real reel_lack = (speed - PUMPING_BUSY_REEL_OUT * out) / station->max_reel_speed;
    const pumping_real need = wish->sheds_force
        ? pumping_min(reel_left + over_least, PUMPING_MOST_EFFORT - wish->effort)
        : pumping_min(reel_lack + pumping_max(over_most, 0), over_most + PUMPING_NEAR_LIMIT);
    const pumping_real rate = station->depower_rate * pumping_clamp(PUMPING_DEPOWER_GAIN * need, -1, 1);
    winch->depower = pumping_clamp(winch->depower + PUMPING_SAMPLE_TIME * rate, 0, 1);
}
