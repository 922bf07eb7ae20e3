/*
 * The self-test's vectors, which `kitegen verify DIR --selftest FOLDER` writes.
 *
 * The tape holds, for each vector: its block; how many inputs, and those; how many groups of
 * outputs; and for each group its check, how many values, and those. A value that is not finite is
 * not compared. A negative number of groups says that their checks and sizes are left out, being
 * those of the vector before. A block of -1 ends the tape.
 */
#ifndef KG_VECTORS_H
#define KG_VECTORS_H

#include "../kg.h"

#define KG_MOST_GROUPS 8 /* of a vector that leaves them out */

typedef struct {
    const char *name;
    kg_real tolerance; /* absolute for values up to 1, and relative above */
} kg_check;

extern const int kg_check_count;
extern const kg_check kg_checks[];
extern const int kg_most_numbers; /* in or out of any one vector */
extern const kg_real kg_tape[];

#endif
