/*
 * The self-test's vectors, which `kitegen verify DIR --selftest FILE` writes.
 *
 * kg_test_vectors holds, for each vector: its block, the number of inputs, the inputs, and the
 * number of groups of outputs. Each group is its check, the number of values, and the values. A
 * value that is not finite is not compared. A block of -1 marks the end. After KG_AS_BEFORE in
 * place of a block come only the inputs and the values: all else is as in the vector before.
 */
#ifndef KG_VECTORS_H
#define KG_VECTORS_H

#include "../kg.h"

#define KG_AS_BEFORE (-2)
#define KG_MOST_GROUPS 8 /* of a vector that leaves them out */

typedef struct {
    const char *name;
    kg_real tolerance; /* absolute for values up to 1, and relative above */
} kg_check;

extern const int kg_check_count;
extern const kg_check kg_checks[];
extern const int kg_most_numbers; /* in or out of any one vector */
extern const kg_real kg_test_vectors[];

#endif
