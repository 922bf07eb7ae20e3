/*
 * The pumping cycle: when to retract, and what each mode asks of the winch.
 *
 * After a fault of the station, or on the crew's order, the drum is held. The kite then flies
 * powered figures on a fixed line, and the depower limits the force. Where that is not enough, it
 * parks.
 */
#ifndef PUMPING_PUMPING_H
#define PUMPING_PUMPING_H

#include "pumping_mode.h"
#include "pumping_reel_out_search.h"
#include "pumping_station_monitor.h"
#include "pumping_winch.h"
#include "pumping_winch_order.h"

/* Its state stands in pumping.h, so that the caller can own it. */

/* What the rest of the controller knows in this sample. */
typedef struct {
    pumping_station_sample station;
    bool is_ordered; /* The order is to pump. */
    pumping_real wind; /* m/s */
    pumping_real ease; /* 1, and down to 0 as the kite nears a stall */
    pumping_real period; /* s that a figure takes */
    pumping_real effort; /* the share of its travel that the steering uses */
} pumping_pumping_sample;

/* Updates must_retract, must_park and the winch's commands. Returns the station's status. */
pumping_flags pumping_pumping_step(
    pumping_pumping *pumping, const pumping_conditions *conditions, const pumping_pumping_sample *now);

#endif
