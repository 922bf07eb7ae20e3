#include "paper_mailbox.h"

#include "paper_model.h"
#include "paper_shared.h"

PAPER_RARE paper_status paper_mailbox_post(paper_mailbox *mailbox, const paper_parameters *parameters)
{
    paper_real values[PAPER_PARAMETERS];
    memcpy(values, parameters, sizeof values);
    for (int i = 0; i < PAPER_PARAMETERS; i++) {
        const paper_real size = i == PAPER_GAIN ? paper_abs(values[i]) : values[i];
        if (size < paper_parameter_lower[i] || size > paper_parameter_upper[i]) {
            return PAPER_BAD_PARAMETERS;
        }
    }
    if (paper_shared_load(&mailbox->is_full)) {
        return PAPER_BUSY;
    }
    for (int i = 0; i < PAPER_PARAMETERS; i++) {
        mailbox->value[i] = values[i];
    }
    paper_shared_store(&mailbox->is_full, true);
    return PAPER_OK;
}

static PAPER_RARE PAPER_ONE_COPY void empty_into(paper_mailbox *mailbox, paper_parameters *parameters)
{
    paper_real values[PAPER_PARAMETERS];
    memcpy(values, parameters, sizeof values);
    for (int i = 0; i < PAPER_PARAMETERS; i++) {
        const paper_real posted = mailbox->value[i];
        values[i] = paper_is_finite(posted) ? posted : values[i];
    }
    paper_shared_store(&mailbox->is_full, false);
    memcpy(parameters, values, sizeof values);
}

bool paper_mailbox_take(paper_mailbox *mailbox, paper_parameters *parameters)
{
    if (!paper_shared_load(&mailbox->is_full) || mailbox->is_shut) {
        return false;
    }
    empty_into(mailbox, parameters);
    return true;
}
