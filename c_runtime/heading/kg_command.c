#include "kg_command.h"

kg_command kg_command_unguided(kg_mode mode, const kg_tuning *tuning, kg_real steering_gain,
    kg_real last, kg_real heading, kg_real lean)
{
    kg_command command = {last, 0, 0};
    if (!kg_mode_is_neutral(mode)) {
        /* The heading is unwrapped so that, for up-loops, the safer way up leads to zero. */
        const kg_real up = lean +
            (KG_CENTRE_HEADING == 0 ? 0 : kg_unwrap(0, mode == KG_MODE_BLIND ? last : heading));
        const kg_real wanted = mode == KG_MODE_JOINING ? heading : up;
        const kg_real reach = tuning->rate_limit * KG_SAMPLE_TIME;
        const kg_real at_rate_limit = tuning->rate_limit / (tuning->tracking_gain * steering_gain);
        command.heading = kg_clamp(kg_command_limited(wanted), last - reach, last + reach);
        /* A recovery steers at once, without waiting for the rate-limited command. */
        if (mode == KG_MODE_RECOVERING) {
            const kg_real most = KG_RECOVERY_TURN * at_rate_limit;
            command.error = kg_clamp(kg_command_limited(up) - heading, -most, most);
        } else {
            command.error = kg_clamp(command.heading - heading, -at_rate_limit, at_rate_limit);
        }
    }
    return command;
}
