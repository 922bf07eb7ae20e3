#include "autopilot_mailbox.h"

#include "autopilot_model.h"
#include "autopilot_shared.h"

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
    if (autopilot_shared_load(&mailbox->is_full)) {
        return AUTOPILOT_BUSY;
    }
    for (int i = 0; i < AUTOPILOT_PARAMETERS; i++) {
        mailbox->value[i] = values[i];
    }
    autopilot_shared_store(&mailbox->is_full, true);
    return AUTOPILOT_OK;
}

static AUTOPILOT_RARE AUTOPILOT_ONE_COPY void empty_into(autopilot_mailbox *mailbox, autopilot_parameters *parameters)
{
    autopilot_real values[AUTOPILOT_PARAMETERS];
    memcpy(values, parameters, sizeof values);
    for (int i = 0; i < AUTOPILOT_PARAMETERS; i++) {
        const autopilot_real posted = mailbox->value[i];
        values[i] = autopilot_is_finite(posted) ? posted : values[i];
    }
    autopilot_shared_store(&mailbox->is_full, false);
    memcpy(parameters, values, sizeof values);
}

bool autopilot_mailbox_take(autopilot_mailbox *mailbox, autopilot_parameters *parameters)
{
    if (!autopilot_shared_load(&mailbox->is_full) || mailbox->is_shut) {
        return false;
    }
    empty_into(mailbox, parameters);
    return true;
}
