#include "autopilot_heading_hold.h"

void autopilot_pursue_heading(autopilot_real heading, const autopilot_conditions *conditions, autopilot_guidance *guidance)
{
    autopilot_real aim[2][AUTOPILOT_POINT];
    for (int k = 0; k <= AUTOPILOT_HORIZON; k++) {
        autopilot_real *now = aim[k % 2];
        memcpy(now, guidance->point[k], sizeof aim[0]);
        now[AUTOPILOT_HEADING] = heading;
        autopilot_model_steer_for(conditions, &guidance->start.disturbance, 0, now);
        if (k > 0) {
            autopilot_guidance_aim(guidance, conditions, k - 1, aim[1 - k % 2], now);
        }
    }
}
