#include "kg_mailbox.h"

#include "kg_model.h"
#include "kg_shared.h"

KG_RARE kg_status kg_mailbox_post(kg_mailbox *mailbox, const kg_parameters *parameters)
{
    kg_real values[KG_PARAMETERS];
    memcpy(values, parameters, sizeof values);
    for (int i = 0; i < KG_PARAMETERS; i++) {
        const kg_real size = i == KG_GAIN ? kg_abs(values[i]) : values[i];
        if (size < kg_parameter_lower[i] || size > kg_parameter_upper[i]) {
            return KG_BAD_PARAMETERS;
        }
    }
    if (kg_shared_load(&mailbox->is_full)) {
        return KG_BUSY;
    }
    for (int i = 0; i < KG_PARAMETERS; i++) {
        mailbox->value[i] = values[i];
    }
    kg_shared_store(&mailbox->is_full, true);
    return KG_OK;
}

static KG_RARE KG_ONE_COPY void empty_into(kg_mailbox *mailbox, kg_parameters *parameters)
{
    kg_real values[KG_PARAMETERS];
    memcpy(values, parameters, sizeof values);
    for (int i = 0; i < KG_PARAMETERS; i++) {
        const kg_real posted = mailbox->value[i];
        values[i] = kg_is_finite(posted) ? posted : values[i];
    }
    kg_shared_store(&mailbox->is_full, false);
    memcpy(parameters, values, sizeof values);
}

bool kg_mailbox_take(kg_mailbox *mailbox, kg_parameters *parameters)
{
    if (!kg_shared_load(&mailbox->is_full) || mailbox->is_shut) {
        return false;
    }
    empty_into(mailbox, parameters);
    return true;
}
