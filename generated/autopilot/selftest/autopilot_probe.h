/*
 * Every block of the controller behind one call, for `kitegen verify`. Firmware does not need it.
 *
 * Numbers go in and out as flat arrays, so the same test vectors serve on every target.
 */
#ifndef AUTOPILOT_PROBE_H
#define AUTOPILOT_PROBE_H

#include "../autopilot.h"

size_t autopilot_probe_size(void);

/* `bench` is autopilot_probe_size() zeroed bytes. Returns how many numbers were written to `out`. */
int autopilot_probe(void *bench, int block, const autopilot_real *in, autopilot_real *out);

#endif
