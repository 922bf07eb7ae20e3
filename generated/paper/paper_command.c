#include "paper_command.h"

paper_command paper_command_unguided(paper_mode mode, const paper_tuning *tuning, paper_real steering_gain,
    paper_real last, paper_real heading, paper_real lean)
{
    paper_command command = {last, 0, 0};
    if (!paper_mode_is_neutral(mode)) {
        /* The heading is unwrapped so that, for up-loops, the safer way up leads to zero. */
        const paper_real up = lean +
            (PAPER_CENTRE_HEADING == 0 ? 0 : paper_unwrap(0, mode == PAPER_MODE_BLIND ? last : heading));
        const paper_real wanted = mode == PAPER_MODE_JOINING ? heading : up;
        const paper_real reach = tuning->rate_limit * PAPER_SAMPLE_TIME;
        const paper_real at_rate_limit = tuning->rate_limit / (tuning->tracking_gain * steering_gain);
        command.heading = paper_clamp(paper_command_limited(wanted), last - reach, last + reach);
        /* A recovery steers at once, without waiting for the rate-limited command. */
        if (mode == PAPER_MODE_RECOVERING) {
            const paper_real most = PAPER_RECOVERY_TURN * at_rate_limit;
            command.error = paper_clamp(paper_command_limited(up) - heading, -most, most);
        } else {
            command.error = paper_clamp(command.heading - heading, -at_rate_limit, at_rate_limit);
        }
    }
    return command;
}
