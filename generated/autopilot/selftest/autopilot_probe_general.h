/*
 * The part of autopilot_probe.c that is for further inputs, measurements and a line length that is a
 * state. One vector stands for a stretch of samples, or this serves the closed loop.
 */

