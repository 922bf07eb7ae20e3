/* kg_save and kg_restore, as two String variables of hexadecimal digits. */
#include <string.h>

#include "kg_fmu_unit.h"

#ifdef KG_FMU_SAVED_STATE
static const char hexadecimal[] = "0123456789abcdef0123456789ABCDEF";

static unsigned digit_of(char letter)
{
    return (unsigned)(strchr(hexadecimal, letter) - hexadecimal) % 16;
}

void kg_fmu_forget_saved(unit *fmu)
{
    fmu->restore_from[0] = '\0';
    fmu->must_restore = false;
}

fmi2Status kg_fmu_restore_if_asked(unit *fmu)
{
    if (!fmu->must_restore) {
        return fmi2OK;
    }
    uint8_t saved[KG_SAVED_SIZE] = {0};
    const char *text = fmu->restore_from;
    const size_t size = strlen(text) / 2;
    for (size_t i = 0; i < size; i++) {
        saved[i] = (uint8_t)(16 * digit_of(text[2 * i]) + digit_of(text[2 * i + 1]));
    }
    fmu->must_restore = false;
    const kg_real elapsed = (kg_real)fmu->value[KG_FMU_RESTORE_ELAPSED];
    const kg_restore_result result = kg_restore(&fmu->controller, saved, size, elapsed);
    return result == KG_RESTORED ? fmi2OK : refuse(fmu, kg_fmu_refusal(result));
}

static fmi2Status get_text(unit *fmu, fmi2ValueReference reference, fmi2String *text)
{
    uint8_t saved[KG_SAVED_SIZE];
    if (fmu != NULL && reference == KG_FMU_RESTORE_FROM) {
        *text = fmu->restore_from;
        return fmi2OK;
    }
    if (fmu == NULL || reference != KG_FMU_SAVED_STATE ||
        kg_save(&fmu->controller, saved) != KG_OK) {
        return refuse(fmu, "no variable of that type has that value reference");
    }
    for (size_t i = 0; i < KG_SAVED_SIZE; i++) {
        fmu->saved_state[2 * i] = hexadecimal[saved[i] / 16];
        fmu->saved_state[2 * i + 1] = hexadecimal[saved[i] % 16];
    }
    *text = fmu->saved_state;
    return fmi2OK;
}

/* An importer may set a parameter again and again, so only a change counts. */
static fmi2Status set_text(unit *fmu, fmi2ValueReference reference, fmi2String text)
{
    if (fmu == NULL || reference != KG_FMU_RESTORE_FROM || text == NULL) {
        return refuse(fmu, "restore_from is the only text that can be set");
    }
    const size_t length = strlen(text);
    if (length >= sizeof fmu->restore_from || strspn(text, hexadecimal) != length) {
        return refuse(fmu, "restore_from takes this build's saved_state, in hexadecimal digits");
    }
    if (strcmp(text, fmu->restore_from) != 0) {
        memcpy(fmu->restore_from, text, length + 1);
        fmu->must_restore = length > 0;
    }
    return fmi2OK;
}
#else /* This build is older than kg_save. */
void kg_fmu_forget_saved(unit *fmu)
{
    (void)fmu;
}

fmi2Status kg_fmu_restore_if_asked(unit *fmu)
{
    (void)fmu;
    return fmi2OK;
}

#define get_text(fmu, reference, text) \
    ((void)(reference), (void)(text), refuse(fmu, "no such text"))
#define set_text get_text
#endif

KG_FMI(fmi2Status, fmi2GetString)(fmi2Component component, const fmi2ValueReference references[],
    size_t count, fmi2String values[])
{
    for (size_t i = 0; i < count; i++) {
        if (get_text(component, references[i], &values[i]) != fmi2OK) {
            return fmi2Error;
        }
    }
    return fmi2OK;
}

KG_FMI(fmi2Status, fmi2SetString)(fmi2Component component, const fmi2ValueReference references[],
    size_t count, const fmi2String values[])
{
    for (size_t i = 0; i < count; i++) {
        if (set_text(component, references[i], values[i]) != fmi2OK) {
            return fmi2Error;
        }
    }
    return fmi2OK;
}
