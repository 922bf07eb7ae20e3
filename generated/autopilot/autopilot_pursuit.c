#include "autopilot_pursuit.h"

static autopilot_real wrapped(autopilot_real phase)
{
    return phase - AUTOPILOT_MATH(floor)(phase);
}

/* Aims at the point of the path that is abreast of `point`, at most `reach` from this phase. */
static autopilot_real aim_abreast(const autopilot_path *path, autopilot_real phase, autopilot_real reach,
    const autopilot_real point[AUTOPILOT_MOTIONS], autopilot_real aim[AUTOPILOT_POINT])
{
    autopilot_path_spot spot;
    autopilot_path_at(path, phase, &spot);
    const autopilot_real up = point[0] - spot.state[0], across = point[1] - spot.state[1];
    const autopilot_real ahead = up * spot.slope[0] + across * spot.slope[1];
    /* Far outside a bend, a step along the tangent would overshoot, and the aim would dither. */
    const autopilot_real bent = (up * spot.slope[1] - across * spot.slope[0]) * autopilot_path_bend(path, phase);
    const autopilot_real steepness = autopilot_square(spot.slope[0]) + autopilot_square(spot.slope[1]) + autopilot_max(bent, 0);
    const autopilot_real slip = autopilot_clamp(ahead / steepness, -reach, reach);
    for (int i = 0; i < AUTOPILOT_STATES; i++) {
        aim[i] = spot.state[i] + slip * spot.slope[i];
    }
    aim[AUTOPILOT_HEADING] = autopilot_path_heading(path, phase + slip);
    return wrapped(phase + slip);
}

/* The phase's rate, per second. */
static autopilot_real pace(const autopilot_path *path, autopilot_real phase, const autopilot_disturbance *disturbance)
{
    return disturbance->speed_ratio * autopilot_path_pace(path, phase);
}

void autopilot_pursuit_wait(autopilot_pursuit *pursuit, const autopilot_path *path, const autopilot_outlook *ahead)
{
    pursuit->phase =
        wrapped(pursuit->phase + AUTOPILOT_SAMPLE_TIME * pace(path, pursuit->phase, &ahead->disturbance));
}

bool autopilot_pursuit_is_lost(const autopilot_pursuit *pursuit, const autopilot_path *path, const autopilot_outlook *ahead)
{
    const autopilot_real off = ahead->point[AUTOPILOT_HEADING] - autopilot_path_heading(path, pursuit->phase);
    return autopilot_abs(off) > AUTOPILOT_PURSUIT_LOST_TURN;
}

AUTOPILOT_RARE void autopilot_pursuit_guess(const autopilot_pursuit *pursuit, const autopilot_path *path,
    const autopilot_outlook *ahead, autopilot_real plan[AUTOPILOT_HORIZON])
{
    autopilot_real phase = pursuit->phase;
    for (int k = 0; k < AUTOPILOT_HORIZON; k++) {
        const autopilot_real speed = pace(path, phase, &ahead->disturbance);
        phase = wrapped(phase + AUTOPILOT_STAGE_TIME * speed);
        plan[k] = speed * autopilot_path_bend(path, phase);
    }
}

void autopilot_pursue_path(autopilot_pursuit *pursuit, const autopilot_path *path, const autopilot_conditions *conditions,
    autopilot_real drop, autopilot_guidance *guidance)
{
    autopilot_disturbance disturbance = guidance->start.disturbance;
    autopilot_real aim[2][AUTOPILOT_POINT], phase = pursuit->phase;
    for (int k = 0; k <= AUTOPILOT_HORIZON; k++) {
        autopilot_real *now = aim[k % 2];
        const autopilot_real speed = pace(path, phase, &disturbance), advance = AUTOPILOT_STAGE_TIME * speed;
        phase = aim_abreast(path, phase, AUTOPILOT_PURSUIT_SLIP * advance, guidance->point[k], now);
        now[0] -= drop;
        const autopilot_real turn_rate = speed * autopilot_path_bend(path, phase);
        autopilot_model_steer_for(conditions, &disturbance, turn_rate, now);
        if (k == 0) {
            pursuit->phase = phase;
        } else {
            autopilot_guidance_aim(guidance, conditions, k - 1, aim[1 - k % 2], now);
        }
        phase = wrapped(phase + advance);
        autopilot_drift_fade(&disturbance, AUTOPILOT_STAGE_TIME);
    }
}
