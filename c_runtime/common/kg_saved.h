/*
 * A controller's state as bytes: a head, the numbers of kg_saved_fields.h, and a checksum.
 * The calls are public ones, in kg.h. No step leads here, so firmware that does not save has none
 * of this.
 */
#ifndef KG_SAVED_H
#define KG_SAVED_H

#include "kg_bytes.h"
#include "kg_resume.h"
#include "kg_saved_fields.h"

#endif
