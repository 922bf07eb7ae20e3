#include "pumping_pursuit.h"

static pumping_real wrapped(pumping_real phase)
{
    return phase - PUMPING_MATH(floor)(phase);
}

/* Aims at the point of the path that is abreast of `point`, at most `reach` from this phase. */
static pumping_real aim_abreast(const pumping_path *path, pumping_real phase, pumping_real reach,
    const pumping_real point[PUMPING_MOTIONS], pumping_real aim[PUMPING_POINT])
{
    pumping_path_spot spot;
    pumping_path_at(path, phase, &spot);
    const pumping_real up = point[0] - spot.state[0], across = point[1] - spot.state[1];
    const pumping_real ahead = up * spot.slope[0] + across * spot.slope[1];
    /* Far outside a bend, a step along the tangent would overshoot, and the aim would dither. */
    const pumping_real bent = (up * spot.slope[1] - across * spot.slope[0]) * pumping_path_bend(path, phase);
    const pumping_real steepness = pumping_square(spot.slope[0]) + pumping_square(spot.slope[1]) + pumping_max(bent, 0);
    const pumping_real slip = pumping_clamp(ahead / steepness, -reach, reach);
    for (int i = 0; i < PUMPING_STATES; i++) {
        aim[i] = spot.state[i] + slip * spot.slope[i];
    }
    aim[PUMPING_HEADING] = pumping_path_heading(path, phase + slip);
    return wrapped(phase + slip);
}

/* The phase's rate, per second. */
static pumping_real pace(const pumping_path *path, pumping_real phase, const pumping_disturbance *disturbance)
{
    return disturbance->speed_ratio * pumping_path_pace(path, phase);
}

void pumping_pursuit_wait(pumping_pursuit *pursuit, const pumping_path *path, const pumping_outlook *ahead)
{
    pursuit->phase =
        wrapped(pursuit->phase + PUMPING_SAMPLE_TIME * pace(path, pursuit->phase, &ahead->disturbance));
}

bool pumping_pursuit_is_lost(const pumping_pursuit *pursuit, const pumping_path *path, const pumping_outlook *ahead)
{
    const pumping_real off = ahead->point[PUMPING_HEADING] - pumping_path_heading(path, pursuit->phase);
    return pumping_abs(off) > PUMPING_PURSUIT_LOST_TURN;
}

PUMPING_RARE void pumping_pursuit_guess(const pumping_pursuit *pursuit, const pumping_path *path,
    const pumping_outlook *ahead, pumping_real plan[PUMPING_HORIZON])
{
    pumping_real phase = pursuit->phase;
    for (int k = 0; k < PUMPING_HORIZON; k++) {
        const pumping_real speed = pace(path, phase, &ahead->disturbance);
        phase = wrapped(phase + PUMPING_STAGE_TIME * speed);
        plan[k] = speed * pumping_path_bend(path, phase);
    }
}

void pumping_pursue_path(pumping_pursuit *pursuit, const pumping_path *path, const pumping_conditions *conditions,
    pumping_real drop, pumping_guidance *guidance)
{
    pumping_disturbance disturbance = guidance->start.disturbance;
    pumping_real aim[2][PUMPING_POINT], phase = pursuit->phase;
    for (int k = 0; k <= PUMPING_HORIZON; k++) {
        pumping_real *now = aim[k % 2];
        const pumping_real speed = pace(path, phase, &disturbance), advance = PUMPING_STAGE_TIME * speed;
        phase = aim_abreast(path, phase, PUMPING_PURSUIT_SLIP * advance, guidance->point[k], now);
        now[0] -= drop;
        const pumping_real turn_rate = speed * pumping_path_bend(path, phase);
        pumping_model_steer_for(conditions, &disturbance, turn_rate, now);
        if (k == 0) {
            pursuit->phase = phase;
        } else {
            pumping_guidance_aim(guidance, conditions, k - 1, aim[1 - k % 2], now);
        }
        phase = wrapped(phase + advance);
        pumping_drift_fade(&disturbance, PUMPING_STAGE_TIME);
    }
}
