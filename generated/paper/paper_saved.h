/*
 * A controller's state as bytes: a head, the numbers of paper_saved_fields.h, and a checksum.
 * The calls are public ones, in paper.h. No step leads here, so firmware that does not save has none
 * of this.
 */
#ifndef PAPER_SAVED_H
#define PAPER_SAVED_H

#include "paper_bytes.h"
#include "paper_resume.h"
#include "paper_saved_fields.h"

#endif
