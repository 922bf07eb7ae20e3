/* From what the crew has ordered, and from the monitor's alarms, to the mode and its model. */
#ifndef KG_ORDERS_H
#define KG_ORDERS_H

#include "kg_aloft.h"
#include "kg_estimator.h"
#include "kg_mode.h"
#include "kg_path.h"

/* ---- State ---- */

typedef struct {
    volatile int order; /* KG_FIGURE or its kin. kg_set_mode may write it during a step. */
    kg_aloft aloft;
    int trouble; /* grows with each sample of alarm, and fades without */
    bool takes_shelter; /* from them, by parking */
    bool has_turned_up; /* since the last alarm of the ground */
} kg_orders;

/* ---- Calls ---- */

/* `lasting` are the alarms of this recovery, and `fresh` those of this step. */
void kg_orders_note_alarms(kg_orders *orders, kg_status lasting, kg_status fresh, kg_real heading);

/* The next mode. Of the events, it fills in those that are about going up or down. */
kg_mode kg_orders_follow(kg_orders *orders, int order, kg_mode last, kg_events events,
    kg_estimator *estimator, const kg_path *path, kg_real committed_heading);

#endif
