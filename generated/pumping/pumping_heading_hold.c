#include "pumping_heading_hold.h"

void pumping_pursue_heading(pumping_real heading, const pumping_conditions *conditions, pumping_guidance *guidance)
{
    pumping_real aim[2][PUMPING_POINT];
    for (int k = 0; k <= PUMPING_HORIZON; k++) {
        pumping_real *now = aim[k % 2];
        memcpy(now, guidance->point[k], sizeof aim[0]);
        now[PUMPING_HEADING] = heading;
        pumping_model_steer_for(conditions, &guidance->start.disturbance, 0, now);
        if (k > 0) {
            pumping_guidance_aim(guidance, conditions, k - 1, aim[1 - k % 2], now);
        }
    }
}
