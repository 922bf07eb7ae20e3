#include "pumping_reel_out_search.h"

/* Three values, so that the figure's left and right halves get each in turn. */
static pumping_real probing(int probe)
{
    return (pumping_real)(probe % 3 - 1);
}

static void end_half(pumping_reel_out_search *search)
{
    const pumping_real root = search->sum[0] / search->samples, speed = search->sum[1] / search->samples;
    if (search->halves > PUMPING_SETTLING_HALVES) {
        const pumping_real change = probing(search->probe) - probing(search->probe + 2);
        search->fall = PUMPING_PROBE_MEMORY * search->fall + change * (search->last[0] - root);
        search->rise = PUMPING_PROBE_MEMORY * search->rise + change * (speed - search->last[1]);
    } else {
        search->halves++;
    }
    search->last[0] = root;
    search->last[1] = speed;
    search->probe = (search->probe + 1) % 3;
    search->sum[0] = search->sum[1] = search->samples = 0;
}

void pumping_reel_out_search_note(
    pumping_reel_out_search *search, pumping_real force, pumping_real reel_speed, pumping_real phase, bool is_free)
{
    const pumping_real root = PUMPING_MATH(sqrt)(force);
    const bool is_late = 2 * phase >= 1;
    search->root +=
        search->root > 0 ? PUMPING_SAMPLE_TIME / PUMPING_REEL_OUT_MEAN_TIME * (root - search->root) : root;
    search->speed += PUMPING_SAMPLE_TIME / PUMPING_REEL_OUT_MEAN_TIME * (reel_speed - search->speed);
    search->sum[0] += root;
    search->sum[1] += reel_speed;
    search->samples++;
    search->halves = is_free ? search->halves : 0;
    if (is_late != search->is_late) {
        search->is_late = is_late;
        end_half(search);
    }
}

pumping_real pumping_reel_out_search_speed(
    const pumping_reel_out_search *search, pumping_real force, pumping_real headroom, pumping_real min_force)
{
    if (!(search->root > 0)) {
        return 0;
    }
    const pumping_real guess = search->root / headroom;
    const pumping_real measured =
        (PUMPING_GUESS_WEIGHT * guess + search->fall) / (PUMPING_GUESS_WEIGHT + pumping_max(search->rise, 0));
    const pumping_real slope = pumping_clamp(measured, guess / PUMPING_GUESS_ERROR, guess * PUMPING_GUESS_ERROR);
    const pumping_real yield = pumping_max(1 - min_force / pumping_square(search->root), PUMPING_LEAST_YIELD);
    return PUMPING_REEL_OUT_SHARE * yield * (1 + PUMPING_PROBING * probing(search->probe)) *
        PUMPING_MATH(sqrt)(force) / slope;
}
