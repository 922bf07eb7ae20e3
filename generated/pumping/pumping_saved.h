/*
 * A controller's state as bytes: a head, the numbers of pumping_saved_fields.h, and a checksum.
 * The calls are public ones, in pumping.h. No step leads here, so firmware that does not save has none
 * of this.
 */
#ifndef PUMPING_SAVED_H
#define PUMPING_SAVED_H

#include "pumping_bytes.h"
#include "pumping_resume.h"
#include "pumping_saved_fields.h"

#endif
