/* The way of each planned input, beyond the steering, from the controller to the plant. */
#ifndef KG_SIM_INPUTS_H
#define KG_SIM_INPUTS_H

#include "kg.h"
#include "kg_sim.h"

typedef enum { KG_SIM_NO_DRIVE, KG_SIM_DRUM, KG_SIM_DEPOWER } kg_sim_drive;

typedef struct {
    int output_at; /* bytes into kg_output */
    kg_sim_drive drive;
    double scale; /* the drive's unit over the input's */
    double delay; /* samples */
    double nominal; /* what was sent before the flight */
} kg_sim_wire;

/* One input in one sample, in the spec's unit. */
typedef struct {
    double sent;
    double passed; /* what reaches the plant: after the delay, and a fault of the drive */
} kg_sim_command;

typedef struct {
    const kg_sim_wire *wires;
    int count;
    kg_sim_command *commands; /* per sample, one for each wire */
} kg_sim_inputs;

/* Notes the commands of a sample, and sets the set points of the drives that they are wired to. */
void kg_sim_inputs_send(const kg_sim_inputs *inputs, int sample, const kg_output *output,
    double *reel_speed, double *depower);

/* Notes what the drives have made of those set points. */
void kg_sim_inputs_drive(const kg_sim_inputs *inputs, int sample, const kg_sim_controls *controls);

#endif
