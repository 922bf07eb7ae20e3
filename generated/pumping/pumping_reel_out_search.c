#include "pumping_reel_out_search.h"

void pumping_reel_out_search_note(pumping_reel_out_search *search, pumping_real force, pumping_real reel_speed)
{
    const pumping_real root = PUMPING_MATH(sqrt)(force), share = PUMPING_SAMPLE_TIME / PUMPING_REEL_OUT_MEAN_TIME;
    search->root += search->root > 0 ? share * (root - search->root) : root;
    search->speed += share * (reel_speed - search->speed);
}

static pumping_real traction_share(const pumping_reel_out_search *search)
{
    return search->share > 0 ? search->share : PUMPING_FIRST_TRACTION_SHARE;
}

void pumping_reel_out_search_count(
    pumping_reel_out_search *search, bool is_pumping, bool is_paying_out, bool has_ended)
{
    search->is_whole = search->is_whole && is_pumping && search->samples < PUMPING_LONGEST_COUNT;
    if (search->is_whole) {
        search->samples++;
        search->paying_samples += is_paying_out;
    }
    if (has_ended) {
        if (search->is_whole) {
            const pumping_real measured = (pumping_real)search->paying_samples / (pumping_real)search->samples;
            search->share =
                traction_share(search) + PUMPING_CYCLE_WEIGHT * (measured - traction_share(search));
        }
        search->samples = search->paying_samples = 0;
        search->is_whole = true;
    }
}

pumping_real pumping_reel_out_search_speed(
    const pumping_reel_out_search *search, pumping_real force, pumping_real headroom, pumping_real min_force)
{
    if (!(search->root > 0)) {
        return 0;
    }
    const pumping_real yield = pumping_max(1 - min_force / pumping_square(search->root), PUMPING_LEAST_YIELD);
    return traction_share(search) / 2 * yield * headroom * PUMPING_MATH(sqrt)(force) / search->root;
}
