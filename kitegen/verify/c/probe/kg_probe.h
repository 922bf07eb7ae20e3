/*
 * Every block of the controller behind one call, for `kitegen verify`. Firmware does not need it.
 *
 * Numbers go in and out as flat arrays, so the same test vectors serve on every target.
 */
#ifndef KG_PROBE_H
#define KG_PROBE_H

#include "../kg.h"

size_t kg_probe_size(void);

/* `bench` is kg_probe_size() zeroed bytes. Returns how many numbers were written to `out`. */
int kg_probe(void *bench, int block, const kg_real *in, kg_real *out);

#endif
