/*
 * The controller as an FMI 2.0 co-simulation unit.
 *
 * It samples at the start time and every KG_SAMPLE_TIME after. A communication step runs the
 * samples that fall within it, its end excluded, on the inputs that were set before it.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kg_fmu_unit.h"

/* An importer's clock is rounded, so a time this near to a sample counts as on it. */
#define KG_TIME_SLACK 1e-3 /* samples */

static fmi2Status check_parameters(const unit *fmu, kg_status status)
{
    if (status & KG_BAD_PARAMETERS) {
        return refuse(fmu, "a parameter is outside its bounds");
    }
    if (status & KG_PATH_FAILED) {
        return refuse(fmu, "the path cannot close with these parameters");
    }
    return fmi2OK;
}

static void restart(unit *fmu)
{
    for (int i = 0; i < KG_FMU_VARIABLES; i++) {
        fmu->value[i] = kg_fmu_variables[i].start;
        fmu->is_retuned[i] = false;
    }
    fmu->phase = INSTANTIATED;
    kg_fmu_forget_saved(fmu);
    fmu->start_time = fmu->time = fmu->samples = 0;
    fmu->stop_time = HUGE_VAL;
}

static fmi2Status retune(unit *fmu)
{
    return check_parameters(fmu, kg_fmu_retune(&fmu->controller, fmu->value, fmu->is_retuned));
}

/* ---- Life cycle ---- */

KG_FMI(const char *, fmi2GetTypesPlatform)(void)
{
    return "default";
}

KG_FMI(const char *, fmi2GetVersion)(void)
{
    return "2.0";
}

KG_FMI(void, fmi2FreeInstance)(fmi2Component component)
{
    unit *fmu = component;
    if (fmu != NULL) {
        kg_free(&fmu->controller);
        free(fmu);
    }
}

KG_FMI(fmi2Component, fmi2Instantiate)(fmi2String name, fmi2Type type, fmi2String guid,
    fmi2String resources, const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
    fmi2Boolean logging)
{
    (void)resources, (void)visible, (void)logging;
    unit *fmu = name && guid && callbacks ? calloc(1, sizeof *fmu + strlen(name) + 1) : NULL;
    if (fmu == NULL) {
        return NULL;
    }
    strcpy(fmu->name, name);
    memcpy(&fmu->callbacks, callbacks, sizeof *callbacks);
    restart(fmu);
    if (type != fmi2CoSimulation) {
        refuse(fmu, "this unit is for co-simulation only");
    } else if (strcmp(guid, KG_FMU_GUID) != 0) {
        refuse(fmu, "the model description belongs to another build");
    } else if (kg_init(&fmu->controller) & (KG_PATH_FAILED | KG_SOLVER_FAILED)) {
        refuse(fmu, "the controller could not start");
    } else {
        return fmu;
    }
    kg_free(&fmu->controller);
    free(fmu);
    return NULL;
}

/* Only errors are logged, and always. */
KG_FMI(fmi2Status, fmi2SetDebugLogging)(
    fmi2Component component, fmi2Boolean logging, size_t count, const fmi2String categories[])
{
    (void)logging, (void)count, (void)categories;
    const unit *fmu = component;
    return fmu != NULL ? fmi2OK : fmi2Error;
}

KG_FMI(fmi2Status, fmi2SetupExperiment)(fmi2Component component, fmi2Boolean has_tolerance,
    fmi2Real tolerance, fmi2Real start_time, fmi2Boolean has_stop_time, fmi2Real stop_time)
{
    (void)has_tolerance, (void)tolerance;
    unit *fmu = component;
    if (fmu == NULL || fmu->phase != INSTANTIATED || !isfinite(start_time)) {
        return refuse(fmu, "the experiment needs a start time, before initialisation");
    }
    if (has_stop_time && !(stop_time >= start_time)) {
        return refuse(fmu, "the experiment must not stop before it starts");
    }
    fmu->start_time = fmu->time = start_time;
    fmu->stop_time = has_stop_time ? stop_time : HUGE_VAL;
    return fmi2OK;
}

KG_FMI(fmi2Status, fmi2EnterInitializationMode)(fmi2Component component)
{
    unit *fmu = component;
    if (fmu == NULL || fmu->phase != INSTANTIATED) {
        return refuse(fmu, "the unit has been initialised already: reset it first");
    }
    fmu->phase = INITIALISING;
    return fmi2OK;
}

KG_FMI(fmi2Status, fmi2ExitInitializationMode)(fmi2Component component)
{
    unit *fmu = component;
    if (fmu == NULL || fmu->phase != INITIALISING) {
        return refuse(fmu, "the unit is not in initialisation mode");
    }
    kg_parameters parameters = kg_default_parameters();
    kg_fmu_take_parameters(fmu->value, fmu->is_retuned, &parameters);
    memset(fmu->is_retuned, 0, sizeof fmu->is_retuned);
    const bool adapt = fmu->value[KG_FMU_ADAPT] > 0;
    if (check_parameters(fmu, kg_reset(&fmu->controller, &parameters, adapt)) != fmi2OK) {
        return fmi2Error;
    }
    if (kg_fmu_restore_if_asked(fmu) != fmi2OK) {
        return fmi2Error;
    }
    fmu->phase = STEPPING;
    return fmi2OK;
}

KG_FMI(fmi2Status, fmi2Terminate)(fmi2Component component)
{
    unit *fmu = component;
    if (fmu == NULL) {
        return fmi2Error;
    }
    fmu->phase = TERMINATED;
    return fmi2OK;
}

KG_FMI(fmi2Status, fmi2Reset)(fmi2Component component)
{
    if (component == NULL) {
        return fmi2Error;
    }
    restart(component);
    return fmi2OK;
}

KG_FMI(fmi2Status, fmi2DoStep)(
    fmi2Component component, fmi2Real time, fmi2Real duration, fmi2Boolean is_final)
{
    (void)is_final;
    unit *fmu = component;
    if (fmu == NULL || fmu->phase != STEPPING) {
        return refuse(fmu, "a step needs a unit that is initialised, and not terminated");
    }
    if (!(duration >= 0 && isfinite(duration)) ||
        !(fabs(time - fmu->time) <= KG_TIME_SLACK * KG_FMU_SAMPLE_TIME)) {
        return refuse(fmu, "a step must start where the last one ended, and go forward");
    }
    if (time + duration > fmu->stop_time + KG_TIME_SLACK * KG_FMU_SAMPLE_TIME) {
        return refuse(fmu, "a step must not go past the experiment's stop time");
    }
    if (kg_fmu_restore_if_asked(fmu) != fmi2OK) {
        return fmi2Error;
    }
    if (!kg_fmu_order(&fmu->controller, fmu->value)) {
        return refuse(fmu, "mode_order is none of the orders that its description lists");
    }
    if (retune(fmu) != fmi2OK) {
        return fmi2Error;
    }
    fmu->time = time + duration;
    const double due = (fmu->time - fmu->start_time) / KG_FMU_SAMPLE_TIME - KG_TIME_SLACK;
    const kg_input input = kg_fmu_input(fmu->value);
    for (; fmu->samples < due; fmu->samples++) {
        kg_output output;
        kg_step(&fmu->controller, &input, &output);
        const kg_parameters estimates = kg_get_parameters(&fmu->controller);
        kg_fmu_give(&output, &estimates, fmu->value);
        kg_fmu_give_states(&fmu->controller, fmu->value);
        kg_fmu_give_plan(&fmu->controller, fmu->value);
        if (retune(fmu) != fmi2OK) { /* Parameters that were set while the controller was busy. */
            return fmi2Error;
        }
    }
    return fmi2OK;
}

/* ---- Variables. All are kept as doubles, which hold the integers and booleans exactly. ---- */

static fmi2Status get(const unit *fmu, fmi2ValueReference reference, char type, double *value)
{
    if (fmu == NULL || reference >= KG_FMU_VARIABLES || kg_fmu_variables[reference].type != type) {
        return refuse(fmu, "no variable of that type has that value reference");
    }
    /* Until the first sample, an estimate reads as its parameter's value. */
    const int source = kg_fmu_variables[reference].estimate_of;
    *value = fmu->value[source >= 0 && fmu->samples < 1 ? source : (int)reference];
    return fmi2OK;
}

static fmi2Status set(unit *fmu, fmi2ValueReference reference, char type, double value)
{
    double old;
    if (get(fmu, reference, type, &old) != fmi2OK) {
        return fmi2Error;
    }
    const kg_fmu_role role = kg_fmu_variables[reference].role;
    const bool changes = !(value >= old && value <= old);
    if (role == KG_FMU_OUTPUT && fmu->phase != INSTANTIATED && fmu->phase != INITIALISING) {
        return refuse(fmu, "an output cannot be set");
    }
    if (role == KG_FMU_FIXED && changes && fmu->phase >= STEPPING) {
        return refuse(fmu, "adapt cannot change after initialisation");
    }
    if (role == KG_FMU_TUNABLE && isnan(value)) {
        return refuse(fmu, "a parameter must be a number");
    }
    fmu->is_retuned[reference] |= role == KG_FMU_TUNABLE && changes;
    fmu->value[reference] = value;
    return fmi2OK;
}

#define KG_ACCESSORS(getter, setter, c_type, type) \
    KG_FMI(fmi2Status, getter)(fmi2Component component, const fmi2ValueReference references[], \
        size_t count, c_type values[]) \
    { \
        for (size_t i = 0; i < count; i++) { \
            double value; \
            if (get(component, references[i], type, &value) != fmi2OK) { \
                return fmi2Error; \
            } \
            values[i] = (c_type)value; \
        } \
        return fmi2OK; \
    } \
    KG_FMI(fmi2Status, setter)(fmi2Component component, const fmi2ValueReference references[], \
        size_t count, const c_type values[]) \
    { \
        for (size_t i = 0; i < count; i++) { \
            const double value = values[i]; \
            if (set(component, references[i], type, type == 'B' ? fabs(value) > 0 : value) != \
                fmi2OK) { \
                return fmi2Error; \
            } \
        } \
        return fmi2OK; \
    }

KG_ACCESSORS(fmi2GetReal, fmi2SetReal, fmi2Real, 'R')
KG_ACCESSORS(fmi2GetInteger, fmi2SetInteger, fmi2Integer, 'I')
KG_ACCESSORS(fmi2GetBoolean, fmi2SetBoolean, fmi2Boolean, 'B')

KG_FMI(fmi2Status, fmi2GetRealStatus)(
    fmi2Component component, const fmi2StatusKind kind, fmi2Real *value)
{
    if (component == NULL || kind != fmi2LastSuccessfulTime) {
        return fmi2Discard;
    }
    *value = ((const unit *)component)->time;
    return fmi2OK;
}

KG_FMI(fmi2Status, fmi2GetBooleanStatus)(
    fmi2Component component, const fmi2StatusKind kind, fmi2Boolean *value)
{
    const unit *fmu = component;
    if (fmu == NULL || kind != fmi2Terminated) {
        return fmi2Discard;
    }
    *value = 0;
    return fmi2OK;
}
