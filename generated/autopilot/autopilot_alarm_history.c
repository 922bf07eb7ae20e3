#include "autopilot_alarm_history.h"

#include "autopilot_trig.h"

void autopilot_alarm_history_note(
    autopilot_alarm_history *history, autopilot_flags lasting, autopilot_flags fresh, autopilot_real heading)
{
    const bool stays_up = history->has_turned_up && !(fresh & AUTOPILOT_GROUND_AHEAD);
    const int most = AUTOPILOT_TROUBLE_WEIGHT * autopilot_samples(AUTOPILOT_LASTING_TROUBLE);
    history->has_turned_up = lasting != AUTOPILOT_OK && (autopilot_cos(heading) > 0 || stays_up);
    history->trouble = lasting != AUTOPILOT_OK ? history->trouble + AUTOPILOT_TROUBLE_WEIGHT
                                        : history->trouble - (history->trouble > 0);
    history->trouble = history->trouble < most ? history->trouble : most;
    history->wants_parking =
        history->trouble == most || (history->wants_parking && history->trouble > 0);
}
