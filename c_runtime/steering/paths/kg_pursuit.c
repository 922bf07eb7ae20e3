#include "kg_pursuit.h"

static kg_real wrapped(kg_real phase)
{
    return phase - KG_MATH(floor)(phase);
}

/* Aims at the point of the path that is abreast of `point`, at most `reach` from this phase. */
static kg_real aim_abreast(const kg_path *path, kg_real phase, kg_real reach,
    const kg_real point[KG_MOTIONS], kg_real aim[KG_POINT])
{
    kg_path_spot spot;
    kg_path_at(path, phase, &spot);
    const kg_real up = point[0] - spot.state[0], across = point[1] - spot.state[1];
    const kg_real ahead = up * spot.slope[0] + across * spot.slope[1];
    /* Far outside a bend, a step along the tangent would overshoot, and the aim would dither. */
    const kg_real bent = (up * spot.slope[1] - across * spot.slope[0]) * kg_path_bend(path, phase);
    const kg_real steepness = kg_square(spot.slope[0]) + kg_square(spot.slope[1]) + kg_max(bent, 0);
    const kg_real slip = kg_clamp(ahead / steepness, -reach, reach);
    for (int i = 0; i < KG_STATES; i++) {
        aim[i] = spot.state[i] + slip * spot.slope[i];
    }
#if KG_HAS_INPUTS
    memset(&aim[KG_FIRST_INPUT], 0, KG_FURTHER_INPUTS * sizeof aim[0]); /* nominal on a figure */
#endif
    aim[KG_HEADING] = kg_path_heading(path, phase + slip);
    return wrapped(phase + slip);
}

/* The phase's rate, per second. */
static kg_real pace(const kg_path *path, kg_real phase, const kg_disturbance *disturbance)
{
    return disturbance->speed_ratio * kg_path_pace(path, phase);
}

void kg_pursuit_wait(kg_pursuit *pursuit, const kg_path *path, const kg_outlook *ahead)
{
    pursuit->phase =
        wrapped(pursuit->phase + KG_SAMPLE_TIME * pace(path, pursuit->phase, &ahead->disturbance));
}

bool kg_pursuit_is_lost(const kg_pursuit *pursuit, const kg_path *path, const kg_outlook *ahead)
{
    const kg_real off = ahead->point[KG_HEADING] - kg_path_heading(path, pursuit->phase);
    return kg_abs(off) > KG_PURSUIT_LOST_TURN;
}

KG_RARE void kg_pursuit_guess(const kg_pursuit *pursuit, const kg_path *path,
    const kg_outlook *ahead, kg_real plan[KG_HORIZON])
{
    kg_real phase = pursuit->phase;
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_real speed = pace(path, phase, &ahead->disturbance);
        phase = wrapped(phase + KG_STAGE_TIME * speed);
        plan[k] = speed * kg_path_bend(path, phase);
    }
}

void kg_pursue_path(kg_pursuit *pursuit, const kg_path *path, const kg_conditions *conditions,
    kg_real drop, kg_guidance *guidance)
{
    kg_disturbance disturbance = guidance->start.disturbance;
    kg_real aim[2][KG_POINT], phase = pursuit->phase;
    for (int k = 0; k <= KG_HORIZON; k++) {
        kg_real *now = aim[k % 2];
        const kg_real speed = pace(path, phase, &disturbance), advance = KG_STAGE_TIME * speed;
        phase = aim_abreast(path, phase, KG_PURSUIT_SLIP * advance, guidance->point[k], now);
        now[0] -= drop;
        const kg_real turn_rate = speed * kg_path_bend(path, phase);
        kg_model_steer_for(conditions, &disturbance, turn_rate, now);
        if (k == 0) {
            pursuit->phase = phase;
        } else {
            kg_guidance_aim(guidance, conditions, k - 1, aim[1 - k % 2], now);
        }
        phase = wrapped(phase + advance);
        kg_drift_fade(&disturbance, KG_STAGE_TIME);
    }
}
