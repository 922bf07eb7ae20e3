#include "kg_alarm_history.h"

#include "kg_trig.h"

void kg_alarm_history_note(
    kg_alarm_history *history, kg_flags lasting, kg_flags fresh, kg_real heading)
{
    const bool stays_up = history->has_turned_up && !(fresh & KG_GROUND_AHEAD);
    const int most = KG_TROUBLE_WEIGHT * kg_samples(KG_LASTING_TROUBLE);
    history->has_turned_up = lasting != KG_OK && (kg_cos(heading) > 0 || stays_up);
    history->trouble = lasting != KG_OK ? history->trouble + KG_TROUBLE_WEIGHT
                                        : history->trouble - (history->trouble > 0);
    history->trouble = history->trouble < most ? history->trouble : most;
    history->wants_parking =
        history->trouble == most || (history->wants_parking && history->trouble > 0);
}
