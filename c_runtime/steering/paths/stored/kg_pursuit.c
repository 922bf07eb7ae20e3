#include "kg_pursuit.h"

static kg_real wrapped(kg_real phase)
{
    return phase - KG_MATH(floor)(phase);
}

/* The phase that is abreast of `point`, within what a wind's pace can explain of this one. */
static kg_real phase_abreast(
    const kg_path *path, kg_real phase, kg_real speed_ratio, const kg_real point[KG_MOTIONS])
{
    kg_path_spot spot;
    kg_real off[KG_STATES];
    kg_path_at(path, phase, &spot);
    for (int i = 0; i < KG_STATES; i++) {
        off[i] = point[i] - spot.value[i];
    }
    /* Far outside a bend, a step along the tangent would overshoot, and the aim would dither. */
    const kg_real bent = (off[0] * spot.slope[1] - off[1] * spot.slope[0]) * spot.slope[KG_HEADING];
    const kg_real steepness = kg_path_product(spot.slope, spot.slope, spot.value) + kg_max(bent, 0);
    const kg_real advance = KG_STAGE_TIME * speed_ratio * kg_path_pace(&spot);
    const kg_real slip = kg_path_product(off, spot.slope, spot.value) / steepness;
#if KG_HAS_PATH_CHOICE
    return wrapped(phase + kg_clamp(slip, -KG_CHOSEN_LAG * advance, KG_STORED_LEAD * advance));
#else
    return wrapped(phase + kg_clamp(slip, -KG_STORED_LAG * advance, KG_STORED_LEAD * advance));
#endif
}

void kg_pursuit_wait(kg_pursuit *pursuit, const kg_path *path, const kg_outlook *ahead)
{
    kg_path_spot spot;
    kg_path_at(path, pursuit->phase, &spot);
    const kg_real pace = ahead->disturbance.speed_ratio * kg_path_pace(&spot);
    pursuit->phase = wrapped(pursuit->phase + KG_SAMPLE_TIME * pace);
}

bool kg_pursuit_is_lost(const kg_pursuit *pursuit, const kg_path *path, const kg_outlook *ahead)
{
    kg_path_spot spot;
    kg_path_at(path, pursuit->phase, &spot);
    const kg_real off = kg_path_heading_error(ahead->point[KG_HEADING], spot.value[KG_HEADING]);
    return kg_abs(off) > KG_PURSUIT_LOST_TURN;
}

KG_RARE void kg_pursuit_guess(const kg_pursuit *pursuit, const kg_path *path,
    const kg_outlook *ahead, kg_real plan[KG_HORIZON])
{
    kg_path_spot spot;
    kg_real phase = pursuit->phase;
    kg_path_at(path, phase, &spot);
    for (int k = 0; k < KG_HORIZON; k++) {
        phase =
            wrapped(phase + KG_STAGE_TIME * ahead->disturbance.speed_ratio * kg_path_pace(&spot));
        kg_path_at(path, phase, &spot);
        plan[k] = spot.value[KG_TURN];
    }
}

void kg_pursue_path(kg_pursuit *pursuit, const kg_path *path, const kg_conditions *conditions,
    kg_real drop, kg_guidance *guidance)
{
    const kg_real speed_ratio = guidance->start.disturbance.speed_ratio;
    kg_path_spot spot[2];
    kg_real phase = pursuit->phase, heading = guidance->point[0][KG_HEADING];
    for (int k = 0; k <= KG_HORIZON; k++) {
        kg_real *aim = spot[k % 2].value;
        phase = phase_abreast(path, phase, speed_ratio, guidance->point[k]);
        kg_path_at(path, phase, &spot[k % 2]);
        aim[0] -= drop;
        aim[KG_TURN] -= conditions->parameters.gain * conditions->parameters.trim;
        heading = aim[KG_HEADING] = heading - kg_path_heading_error(heading, aim[KG_HEADING]);
        if (k == 0) {
            pursuit->phase = phase;
        } else {
            kg_guidance_aim(guidance, conditions, k - 1, spot[1 - k % 2].value, aim);
        }
        phase = wrapped(phase + KG_STAGE_TIME * speed_ratio * kg_path_pace(&spot[k % 2]));
    }
}
