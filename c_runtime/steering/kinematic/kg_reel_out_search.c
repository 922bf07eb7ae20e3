#include "kg_reel_out_search.h"

void kg_reel_out_search_note(kg_reel_out_search *search, kg_real force, kg_real reel_speed)
{
    const kg_real root = KG_MATH(sqrt)(force), share = KG_SAMPLE_TIME / KG_REEL_OUT_MEAN_TIME;
    search->root += search->root > 0 ? share * (root - search->root) : root;
    search->speed += share * (reel_speed - search->speed);
}

static kg_real traction_share(const kg_reel_out_search *search)
{
    return search->share > 0 ? search->share : KG_FIRST_TRACTION_SHARE;
}

void kg_reel_out_search_count(
    kg_reel_out_search *search, bool is_pumping, bool is_paying_out, bool has_ended)
{
    search->is_whole = search->is_whole && is_pumping && search->samples < KG_LONGEST_COUNT;
    if (search->is_whole) {
        search->samples++;
        search->paying_samples += is_paying_out;
    }
    if (has_ended) {
        if (search->is_whole) {
            const kg_real measured = (kg_real)search->paying_samples / (kg_real)search->samples;
            search->share =
                traction_share(search) + KG_CYCLE_WEIGHT * (measured - traction_share(search));
        }
        search->samples = search->paying_samples = 0;
        search->is_whole = true;
    }
}

kg_real kg_reel_out_search_speed(
    const kg_reel_out_search *search, kg_real force, kg_real headroom, kg_real min_force)
{
    if (!(search->root > 0)) {
        return 0;
    }
    const kg_real yield = kg_max(1 - min_force / kg_square(search->root), KG_LEAST_YIELD);
    return traction_share(search) / 2 * yield * headroom * KG_MATH(sqrt)(force) / search->root;
}
