/* What the monitor's alarms have added up to. */
#ifndef PUMPING_ALARM_HISTORY_H
#define PUMPING_ALARM_HISTORY_H

#include "pumping_math.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* `lasting` are the alarms of this recovery, and `fresh` those of this step. */
void pumping_alarm_history_note(
    pumping_alarm_history *history, pumping_flags lasting, pumping_flags fresh, pumping_real heading);

#endif
