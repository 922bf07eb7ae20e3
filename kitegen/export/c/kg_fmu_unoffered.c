/*
 * The calls that FMI 2.0 has every unit export, and that this one's model description says it does
 * not offer: strings, saved states, derivatives and asynchronous steps.
 */
#include "kg_fmi2.h"

KG_FMI(fmi2Status, fmi2GetString)(
    fmi2Component unit, const fmi2ValueReference references[], size_t count, fmi2String values[])
{
    (void)unit, (void)references, (void)values;
    return count == 0 ? fmi2OK : fmi2Error;
}

KG_FMI(fmi2Status, fmi2SetString)(fmi2Component unit, const fmi2ValueReference references[],
    size_t count, const fmi2String values[])
{
    (void)unit, (void)references, (void)values;
    return count == 0 ? fmi2OK : fmi2Error;
}

KG_FMI(fmi2Status, fmi2GetFMUstate)(fmi2Component unit, fmi2FMUstate *state)
{
    (void)unit, (void)state;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2SetFMUstate)(fmi2Component unit, fmi2FMUstate state)
{
    (void)unit, (void)state;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2FreeFMUstate)(fmi2Component unit, fmi2FMUstate *state)
{
    (void)unit, (void)state;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2SerializedFMUstateSize)(fmi2Component unit, fmi2FMUstate state, size_t *size)
{
    (void)unit, (void)state, (void)size;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2SerializeFMUstate)(
    fmi2Component unit, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
{
    (void)unit, (void)state, (void)bytes, (void)size;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2DeSerializeFMUstate)(
    fmi2Component unit, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state)
{
    (void)unit, (void)bytes, (void)size, (void)state;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2GetDirectionalDerivative)(fmi2Component unit, const fmi2ValueReference of[],
    size_t rows, const fmi2ValueReference by[], size_t columns, const fmi2Real seed[],
    fmi2Real values[])
{
    (void)unit, (void)of, (void)rows, (void)by, (void)columns, (void)seed, (void)values;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2SetRealInputDerivatives)(fmi2Component unit,
    const fmi2ValueReference references[], size_t count, const fmi2Integer orders[],
    const fmi2Real values[])
{
    (void)unit, (void)references, (void)count, (void)orders, (void)values;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2GetRealOutputDerivatives)(fmi2Component unit,
    const fmi2ValueReference references[], size_t count, const fmi2Integer orders[],
    fmi2Real values[])
{
    (void)unit, (void)references, (void)count, (void)orders, (void)values;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2CancelStep)(fmi2Component unit)
{
    (void)unit;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2GetStatus)(fmi2Component unit, const fmi2StatusKind kind, fmi2Status *value)
{
    (void)unit, (void)kind, (void)value;
    return fmi2Discard;
}

KG_FMI(fmi2Status, fmi2GetIntegerStatus)(
    fmi2Component unit, const fmi2StatusKind kind, fmi2Integer *value)
{
    (void)unit, (void)kind, (void)value;
    return fmi2Discard;
}

KG_FMI(fmi2Status, fmi2GetStringStatus)(
    fmi2Component unit, const fmi2StatusKind kind, fmi2String *value)
{
    (void)unit, (void)kind, (void)value;
    return fmi2Discard;
}
