/* One instance of the unit. */
#ifndef KG_FMU_UNIT_H
#define KG_FMU_UNIT_H

#include "kg_fmi2.h"
#include "kg_fmu_variables.h"

typedef enum { INSTANTIATED, INITIALISING, STEPPING, TERMINATED } phase;

typedef struct {
    kg_controller controller;
    double value[KG_FMU_VARIABLES];
    /* set by the importer, and not yet taken by the controller */
    bool is_retuned[KG_FMU_VARIABLES];
    phase phase;
    double start_time, stop_time, time; /* s */
    double samples; /* taken so far */
#ifdef KG_FMU_SAVED_STATE
    char saved_state[2 * KG_SAVED_SIZE + 1], restore_from[2 * KG_SAVED_SIZE + 1];
    bool must_restore;
#endif
    fmi2CallbackFunctions callbacks; /* From here on, nothing is a part of the unit's state. */
    char name[];
} unit;

static inline fmi2Status refuse(const unit *fmu, const char *reason)
{
    if (fmu != NULL && fmu->callbacks.logger != NULL) {
        fmu->callbacks.logger(fmu->callbacks.componentEnvironment, fmu->name, fmi2Error,
            "logStatusError", "%s", reason);
    }
    return fmi2Error;
}

void kg_fmu_forget_saved(unit *fmu);

/* From restore_from, if that has changed. */
fmi2Status kg_fmu_restore_if_asked(unit *fmu);

#endif
