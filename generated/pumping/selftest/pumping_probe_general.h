/*
 * The part of pumping_probe.c that is for further inputs, measurements, a line length that is a
 * state and a planned winch. One vector stands for a stretch of samples, or this serves the closed
 * loop.
 */

