#include "kg_reel_out_search.h"

#define KG_HAUL_TIME KG_REAL(5.0) /* s over which the means are taken */
#define KG_HAUL_SHARE KG_REAL(0.34) /* half of traction's share of a cycle's time */
#define KG_LEAST_YIELD KG_REAL(0.3) /* of the force, taken to be left after retraction's cost */
#define KG_PROBING KG_REAL(0.15) /* of the reel speed */
#define KG_GUESS_WEIGHT KG_REAL(12.0) /* m/s of probing that the guess is worth */
#define KG_PROBE_MEMORY KG_REAL(0.99) /* from one half figure to the next */
#define KG_SETTLING_HALVES 3 /* in which the kite is still finding its figure */
#define KG_GUESS_ERROR KG_REAL(3.0) /* the most, as a factor */

/* Three values, so that the figure's left and right halves get each in turn. */
static kg_real probing(int probe)
{
    return (kg_real)(probe % 3 - 1);
}

static void end_half(kg_reel_out_search *haul)
{
    const kg_real root = haul->sum[0] / haul->samples, speed = haul->sum[1] / haul->samples;
    if (haul->halves > KG_SETTLING_HALVES) {
        const kg_real change = probing(haul->probe) - probing(haul->probe + 2);
        haul->fall = KG_PROBE_MEMORY * haul->fall + change * (haul->last[0] - root);
        haul->rise = KG_PROBE_MEMORY * haul->rise + change * (speed - haul->last[1]);
    } else {
        haul->halves++;
    }
    haul->last[0] = root;
    haul->last[1] = speed;
    haul->probe = (haul->probe + 1) % 3;
    haul->sum[0] = haul->sum[1] = haul->samples = 0;
}

void kg_reel_out_search_note(
    kg_reel_out_search *haul, kg_real force, kg_real reel_speed, kg_real phase, bool is_free)
{
    const kg_real root = KG_MATH(sqrt)(force);
    const bool is_late = 2 * phase >= 1;
    haul->root += haul->root > 0 ? KG_SAMPLE_TIME / KG_HAUL_TIME * (root - haul->root) : root;
    haul->speed += KG_SAMPLE_TIME / KG_HAUL_TIME * (reel_speed - haul->speed);
    haul->sum[0] += root;
    haul->sum[1] += reel_speed;
    haul->samples++;
    haul->halves = is_free ? haul->halves : 0;
    if (is_late != haul->is_late) {
        haul->is_late = is_late;
        end_half(haul);
    }
}

kg_real kg_reel_out_search_speed(
    const kg_reel_out_search *haul, kg_real force, kg_real headroom, kg_real min_force)
{
    if (!(haul->root > 0)) {
        return 0;
    }
    const kg_real guess = haul->root / headroom;
    const kg_real measured =
        (KG_GUESS_WEIGHT * guess + haul->fall) / (KG_GUESS_WEIGHT + kg_max(haul->rise, 0));
    const kg_real slope = kg_clamp(measured, guess / KG_GUESS_ERROR, guess * KG_GUESS_ERROR);
    const kg_real yield = kg_max(1 - min_force / kg_square(haul->root), KG_LEAST_YIELD);
    return KG_HAUL_SHARE * yield * (1 + KG_PROBING * probing(haul->probe)) * KG_MATH(sqrt)(force) /
        slope;
}
