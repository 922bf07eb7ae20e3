/*
 * The pumping cycle: when to retract, and what each mode asks of the winch.
 *
 * After a fault of the station, or on the crew's order, the drum is held. The kite then flies
 * powered figures on a fixed line, and the depower limits the force. Where that is not enough, it
 * parks.
 */
#ifndef KG_PUMPING_H
#define KG_PUMPING_H

#include "kg_mode.h"
#include "kg_reel_out_search.h"
#include "kg_station_monitor.h"
#include "kg_winch.h"
#include "kg_winch_order.h"

/* ---- State ---- */

typedef struct {
    kg_winch_order order;
    kg_station_monitor monitor;
    kg_winch winch;
    kg_reel_out_search search;
    kg_real climb_time; /* s of paying out in the last retraction; zero before the first */
    kg_real pause; /* s until the next retraction may begin */
    kg_real overload_time; /* s, net of the time without, while the drum is held */
    bool must_retract, must_park;
} kg_pumping;

/* ---- Calls ---- */

/* What the rest of the controller knows in this sample. */
typedef struct {
    kg_station_sample station;
    bool is_ordered; /* The order is to pump. */
    kg_real wind; /* m/s */
    kg_real ease; /* 1, and down to 0 as the kite nears a stall */
    kg_real period; /* s that a figure takes */
    kg_real effort; /* the share of its travel that the steering uses */
} kg_pumping_sample;

/* Updates must_retract, must_park and the winch's commands. Returns the station's status. */
kg_flags kg_pumping_step(
    kg_pumping *pumping, const kg_conditions *conditions, const kg_pumping_sample *now);

#endif
