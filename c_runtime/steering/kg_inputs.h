/*
 * The inputs that are planned beside the steering, each behind its own delay.
 *
 * A plan starts one steering delay ahead. An input with a shorter delay therefore waits in a queue
 * until it is due, and one with a longer delay has sent the first part of every plan already.
 */
#ifndef KG_INPUTS_H
#define KG_INPUTS_H

#include "kg_model.h"

/* ---- State ---- */

typedef struct {
    /* What the kite feels in the last sample and each one to come, in the input's own unit. */
    kg_real due[KG_FURTHER_INPUTS][KG_QUEUE];
    int length[KG_FURTHER_INPUTS];
    bool holds_line; /* The line does not follow, so whatever moves it is brought to rest. */
#if KG_HAS_STATION
    kg_real line_left[2]; /* m that the drum may still take in, and pay out */
#endif
#if KG_HAS_DEPOWER
    bool powers_up; /* The line is about to go slack, so the depower goes back to its nominal value.
                     */
    bool is_jammed; /* The kite then feels the depower at jammed_share, whatever is sent. */
    kg_real jammed_share;
#endif
#if KG_HAS_PATH_CHOICE
    unsigned resting; /* A bit for each input that the path holds at its nominal value. */
#endif
} kg_inputs;

/* ---- Calls ---- */

/* At their nominal values, as far as the bounds allow. */
void kg_inputs_rest(kg_inputs *inputs, const kg_conditions *conditions);

/* Takes in what was really sent. At the first step, it has been sent for some time. */
kg_flags kg_inputs_take_applied(
    kg_inputs *inputs, const kg_conditions *conditions, const kg_input *input, bool is_first);

/* The share of input j that the kite will feel `time` seconds from now. */
kg_real kg_inputs_share(const kg_inputs *inputs, int j, kg_real time);

/* Puts all of those into a point. */
void kg_inputs_place(const kg_inputs *inputs, kg_real time, kg_real point[KG_POINT]);

/* How far into a plan, in s, input j has been sent. */
kg_real kg_inputs_lead(int j, const kg_conditions *conditions);

/* The limits of a plan that starts now. */
void kg_inputs_limits(const kg_inputs *inputs, const kg_conditions *conditions,
    kg_input_limits limits[KG_FURTHER_INPUTS]);

/* Queues as much of each wanted share, even of a NaN, as the limits allow, and sends what is due.
 */
void kg_inputs_send(kg_inputs *inputs, const kg_conditions *conditions,
    const kg_real wanted[KG_FURTHER_INPUTS], kg_output *output);

#endif
