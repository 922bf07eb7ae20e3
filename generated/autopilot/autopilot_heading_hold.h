/* What each stage of the plan aims for, while the kite is off its path. */
#ifndef AUTOPILOT_HEADING_HOLD_H
#define AUTOPILOT_HEADING_HOLD_H

#include "autopilot_guidance.h"
#include "autopilot_model.h"

/* Aims each stage at one heading, wherever that leads. */
void autopilot_pursue_heading(autopilot_real heading, const autopilot_conditions *conditions, autopilot_guidance *guidance);

#endif
