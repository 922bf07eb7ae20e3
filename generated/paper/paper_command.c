#include "paper_command.h"

#define PAPER_ENGAGE_WITHIN PAPER_REAL(0.3) /* rad between command and heading, for guidance to start */

bool paper_command_has_met(paper_real command, paper_real heading)
{
    return paper_abs(paper_command_limited(heading) - command) <= PAPER_ENGAGE_WITHIN;
}

paper_command paper_command_unguided(
    paper_mode mode, const paper_tuning *tuning, paper_real steering_gain, paper_real last, paper_real heading)
{
    paper_command command = {last, 0, 0};
    if (!paper_mode_is_neutral(mode)) {
        const paper_real wanted = mode == PAPER_MODE_BLIND ? paper_unwrap(0, last) : heading;
        const paper_real reach = tuning->rate_limit * PAPER_SAMPLE_TIME;
        const paper_real at_rate_limit = tuning->rate_limit / (tuning->tracking_gain * steering_gain);
        command.heading = paper_clamp(paper_command_limited(wanted), last - reach, last + reach);
        command.error = paper_clamp(command.heading - heading, -at_rate_limit, at_rate_limit);
    }
    return command;
}
