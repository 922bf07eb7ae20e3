#include "kg_sim_inputs.h"

#include <math.h>
#include <string.h>

static double sent_at(const kg_sim_inputs *inputs, int wire, double sample)
{
    return sample < 0 ? inputs->wires[wire].nominal
                      : inputs->commands[(int)sample * inputs->count + wire].sent;
}

void kg_sim_inputs_send(const kg_sim_inputs *inputs, int sample, const kg_output *output,
    double *reel_speed, double *depower)
{
    for (int i = 0; i < inputs->count; i++) {
        const kg_sim_wire *wire = &inputs->wires[i];
        kg_sim_command *command = &inputs->commands[sample * inputs->count + i];
        kg_real sent;
        memcpy(&sent, (const char *)output + wire->output_at, sizeof sent);
        command->sent = sent;

        const double then = sample - wire->delay, later = ceil(then);
        const double after = sent_at(inputs, i, later), before = sent_at(inputs, i, later - 1);
        command->passed = after + (later - then) * (before - after);
        if (wire->drive != KG_SIM_NO_DRIVE) {
            *(wire->drive == KG_SIM_DRUM ? reel_speed : depower) = wire->scale * command->passed;
        }
    }
}

void kg_sim_inputs_drive(const kg_sim_inputs *inputs, int sample, const kg_sim_controls *controls)
{
    for (int i = 0; i < inputs->count; i++) {
        const kg_sim_wire *wire = &inputs->wires[i];
        if (wire->drive != KG_SIM_NO_DRIVE) {
            const double set =
                wire->drive == KG_SIM_DRUM ? controls->reel_speed : controls->depower;
            inputs->commands[sample * inputs->count + i].passed = set / wire->scale;
        }
    }
}
