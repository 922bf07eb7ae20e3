#include "kg_heading_hold.h"

void kg_pursue_heading(kg_real heading, const kg_conditions *conditions, kg_guidance *guidance)
{
    kg_real aim[2][KG_POINT];
    for (int k = 0; k <= KG_HORIZON; k++) {
        kg_real *now = aim[k % 2];
        memcpy(now, guidance->point[k], sizeof aim[0]);
        now[KG_HEADING] = heading;
#if KG_HAS_INPUTS
        memset(&now[KG_FIRST_INPUT], 0, KG_FURTHER_INPUTS * sizeof now[0]); /* They come to rest. */
#endif
        kg_model_steer_for(conditions, &guidance->start.disturbance, 0, now);
        if (k > 0) {
            kg_guidance_aim(guidance, conditions, k - 1, aim[1 - k % 2], now);
        }
    }
}
