/*
 * A controller's state as bytes: a head, the numbers of autopilot_saved_fields.h, and a checksum.
 * The calls are public ones, in autopilot.h. No step leads here, so firmware that does not save has none
 * of this.
 */
#ifndef AUTOPILOT_SAVED_H
#define AUTOPILOT_SAVED_H

#include "autopilot_bytes.h"
#include "autopilot_resume.h"
#include "autopilot_saved_fields.h"

#endif
