#include "pumping_alarm_history.h"

#include "pumping_trig.h"

void pumping_alarm_history_note(
    pumping_alarm_history *history, pumping_flags lasting, pumping_flags fresh, pumping_real heading)
{
    const bool stays_up = history->has_turned_up && !(fresh & PUMPING_GROUND_AHEAD);
    const int most = PUMPING_TROUBLE_WEIGHT * pumping_samples(PUMPING_LASTING_TROUBLE);
    history->has_turned_up = lasting != PUMPING_OK && (pumping_cos(heading) > 0 || stays_up);
    history->trouble = lasting != PUMPING_OK ? history->trouble + PUMPING_TROUBLE_WEIGHT
                                        : history->trouble - (history->trouble > 0);
    history->trouble = history->trouble < most ? history->trouble : most;
    history->wants_parking =
        history->trouble == most || (history->wants_parking && history->trouble > 0);
}
