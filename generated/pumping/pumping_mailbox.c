#include "pumping_mailbox.h"

#include "pumping_model.h"
#include "pumping_shared.h"

PUMPING_RARE pumping_status pumping_mailbox_post(pumping_mailbox *mailbox, const pumping_parameters *parameters)
{
    pumping_real values[PUMPING_PARAMETERS];
    memcpy(values, parameters, sizeof values);
    for (int i = 0; i < PUMPING_PARAMETERS; i++) {
        const pumping_real size = i == PUMPING_GAIN ? pumping_abs(values[i]) : values[i];
        if (size < pumping_parameter_lower[i] || size > pumping_parameter_upper[i]) {
            return PUMPING_BAD_PARAMETERS;
        }
    }
    if (pumping_shared_load(&mailbox->is_full)) {
        return PUMPING_BUSY;
    }
    for (int i = 0; i < PUMPING_PARAMETERS; i++) {
        mailbox->value[i] = values[i];
    }
    pumping_shared_store(&mailbox->is_full, true);
    return PUMPING_OK;
}

static PUMPING_RARE PUMPING_ONE_COPY void empty_into(pumping_mailbox *mailbox, pumping_parameters *parameters)
{
    pumping_real values[PUMPING_PARAMETERS];
    memcpy(values, parameters, sizeof values);
    for (int i = 0; i < PUMPING_PARAMETERS; i++) {
        const pumping_real posted = mailbox->value[i];
        values[i] = pumping_is_finite(posted) ? posted : values[i];
    }
    pumping_shared_store(&mailbox->is_full, false);
    memcpy(parameters, values, sizeof values);
}

bool pumping_mailbox_take(pumping_mailbox *mailbox, pumping_parameters *parameters)
{
    if (!pumping_shared_load(&mailbox->is_full) || mailbox->is_shut) {
        return false;
    }
    empty_into(mailbox, parameters);
    return true;
}
