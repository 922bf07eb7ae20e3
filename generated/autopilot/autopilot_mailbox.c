#include "autopilot_mailbox.h"

#include "autopilot_model.h"

/* Volatile keeps the order on one core. With several, the processor has to be told too. */
#if defined(__GNUC__)
#define AUTOPILOT_FENCE() __sync_synchronize()
#else
#define AUTOPILOT_FENCE() ((void)0)
#endif

AUTOPILOT_RARE autopilot_status autopilot_mailbox_post(autopilot_mailbox *mailbox, const autopilot_parameters *parameters)
{
    autopilot_real values[AUTOPILOT_PARAMETERS];
    memcpy(values, parameters, sizeof values);
    for (int i = 0; i < AUTOPILOT_PARAMETERS; i++) {
        const autopilot_real size = i == AUTOPILOT_GAIN ? autopilot_abs(values[i]) : values[i];
        if (size < autopilot_parameter_lower[i] || size > autopilot_parameter_upper[i]) {
            return AUTOPILOT_BAD_PARAMETERS;
        }
    }
    if (mailbox->is_full) {
        return AUTOPILOT_BUSY;
    }
    AUTOPILOT_FENCE();
    for (int i = 0; i < AUTOPILOT_PARAMETERS; i++) {
        mailbox->value[i] = values[i];
    }
    AUTOPILOT_FENCE();
    mailbox->is_full = true;
    return AUTOPILOT_OK;
}

bool autopilot_mailbox_take(autopilot_mailbox *mailbox, autopilot_parameters *parameters)
{
    if (!mailbox->is_full) {
        return false;
    }
    autopilot_real values[AUTOPILOT_PARAMETERS];
    memcpy(values, parameters, sizeof values);
    AUTOPILOT_FENCE();
    for (int i = 0; i < AUTOPILOT_PARAMETERS; i++) {
        const autopilot_real posted = mailbox->value[i];
        values[i] = autopilot_is_finite(posted) ? posted : values[i];
    }
    AUTOPILOT_FENCE();
    mailbox->is_full = false;
    memcpy(parameters, values, sizeof values);
    return true;
}
