/* What the monitor's alarms have added up to. */
#ifndef KG_ALARM_HISTORY_H
#define KG_ALARM_HISTORY_H

#include "kg_math.h"

/* ---- State ---- */

typedef struct {
    int trouble; /* It grows with each sample of alarm, and fades without. */
    bool wants_parking; /* The alarms have lasted too long to go on flying figures. */
    bool has_turned_up; /* The kite has pointed above level since the last alarm of the ground. */
} kg_alarm_history;

/* ---- Calls ---- */

/* `lasting` are the alarms of this recovery, and `fresh` those of this step. */
void kg_alarm_history_note(
    kg_alarm_history *history, kg_flags lasting, kg_flags fresh, kg_real heading);

#endif
