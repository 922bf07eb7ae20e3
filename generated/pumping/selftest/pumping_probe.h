/*
 * Every block of the controller behind one call, for `kitegen verify`. Firmware does not need it.
 *
 * Numbers go in and out as flat arrays, so the same test vectors serve on every target.
 */
#ifndef PUMPING_PROBE_H
#define PUMPING_PROBE_H

#include "../pumping.h"

size_t pumping_probe_size(void);

/* `bench` is pumping_probe_size() zeroed bytes. Returns how many numbers were written to `out`. */
int pumping_probe(void *bench, int block, const pumping_real *in, pumping_real *out);

#endif
