#include "kg_reel_out_search.h"

/* Three values, so that the figure's left and right halves get each in turn. */
static kg_real probing(int probe)
{
    return (kg_real)(probe % 3 - 1);
}

static void end_half(kg_reel_out_search *search)
{
    const kg_real root = search->sum[0] / search->samples, speed = search->sum[1] / search->samples;
    if (search->halves > KG_SETTLING_HALVES) {
        const kg_real change = probing(search->probe) - probing(search->probe + 2);
        search->fall = KG_PROBE_MEMORY * search->fall + change * (search->last[0] - root);
        search->rise = KG_PROBE_MEMORY * search->rise + change * (speed - search->last[1]);
    } else {
        search->halves++;
    }
    search->last[0] = root;
    search->last[1] = speed;
    search->probe = (search->probe + 1) % 3;
    search->sum[0] = search->sum[1] = search->samples = 0;
}

void kg_reel_out_search_note(
    kg_reel_out_search *search, kg_real force, kg_real reel_speed, kg_real phase, bool is_free)
{
    const kg_real root = KG_MATH(sqrt)(force);
    const bool is_late = 2 * phase >= 1;
    search->root +=
        search->root > 0 ? KG_SAMPLE_TIME / KG_REEL_OUT_MEAN_TIME * (root - search->root) : root;
    search->speed += KG_SAMPLE_TIME / KG_REEL_OUT_MEAN_TIME * (reel_speed - search->speed);
    search->sum[0] += root;
    search->sum[1] += reel_speed;
    search->samples++;
    search->halves = is_free ? search->halves : 0;
    if (is_late != search->is_late) {
        search->is_late = is_late;
        end_half(search);
    }
}

kg_real kg_reel_out_search_speed(
    const kg_reel_out_search *search, kg_real force, kg_real headroom, kg_real min_force)
{
    if (!(search->root > 0)) {
        return 0;
    }
    const kg_real guess = search->root / headroom;
    const kg_real measured =
        (KG_GUESS_WEIGHT * guess + search->fall) / (KG_GUESS_WEIGHT + kg_max(search->rise, 0));
    const kg_real slope = kg_clamp(measured, guess / KG_GUESS_ERROR, guess * KG_GUESS_ERROR);
    const kg_real yield = kg_max(1 - min_force / kg_square(search->root), KG_LEAST_YIELD);
    return KG_REEL_OUT_SHARE * yield * (1 + KG_PROBING * probing(search->probe)) *
        KG_MATH(sqrt)(force) / slope;
}
