/* What each stage of the plan aims for, while the kite is off its path. */
#ifndef KG_HEADING_HOLD_H
#define KG_HEADING_HOLD_H

#include "kg_guidance.h"
#include "kg_model.h"

/* Aims each stage at one heading, wherever that leads. */
void kg_pursue_heading(kg_real heading, const kg_conditions *conditions, kg_guidance *guidance);

#endif
