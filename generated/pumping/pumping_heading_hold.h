/* What each stage of the plan aims for, while the kite is off its path. */
#ifndef PUMPING_HEADING_HOLD_H
#define PUMPING_HEADING_HOLD_H

#include "pumping_guidance.h"
#include "pumping_model.h"

/* Aims each stage at one heading, wherever that leads. */
void pumping_pursue_heading(pumping_real heading, const pumping_conditions *conditions, pumping_guidance *guidance);

#endif
