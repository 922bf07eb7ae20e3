/* What the monitor's alarms have added up to. */
#ifndef AUTOPILOT_ALARM_HISTORY_H
#define AUTOPILOT_ALARM_HISTORY_H

#include "autopilot_math.h"

/* Its state stands in autopilot.h, so that the caller can own it. */

/* `lasting` are the alarms of this recovery, and `fresh` those of this step. */
void autopilot_alarm_history_note(
    autopilot_alarm_history *history, autopilot_flags lasting, autopilot_flags fresh, autopilot_real heading);

#endif
