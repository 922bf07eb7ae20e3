/*
 * Every block of the controller behind one call, for `kitegen verify`. Firmware does not need it.
 *
 * Numbers go in and out as flat arrays, so the same test vectors serve on every target.
 */
#ifndef PAPER_PROBE_H
#define PAPER_PROBE_H

#include "../paper.h"

size_t paper_probe_size(void);

/* `bench` is paper_probe_size() zeroed bytes. Returns how many numbers were written to `out`. */
int paper_probe(void *bench, int block, const paper_real *in, paper_real *out);

#endif
