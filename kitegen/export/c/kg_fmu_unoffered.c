/*
 * The calls that FMI 2.0 has every unit export, and that this one's model description says it does
 * not offer: derivatives and asynchronous steps.
 */
#include "kg_fmi2.h"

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
