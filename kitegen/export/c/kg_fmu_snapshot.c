/*
 * FMI's own saved states. An importer rolls a unit back by them, so each is a whole copy, and the
 * steps after it repeat exactly. acados keeps its state to itself, so a unit with it offers none.
 */
#include <stdlib.h>
#include <string.h>

#include "kg_fmu_unit.h"

#ifdef KG_FMU_SNAPSHOTS
#include "kg_bytes.h"

/* The unit's GUID, its state, and once it is serialised a checksum. */
#define KG_STATE_SIZE offsetof(unit, callbacks)
#define KG_SNAPSHOT_SIZE (sizeof KG_FMU_GUID + KG_STATE_SIZE + KG_CHECKSUM_SIZE)

/* A snapshot that the importer hands in is written over. */
static uint8_t *room_for_snapshot(fmi2FMUstate *snapshot)
{
    if (snapshot != NULL && *snapshot == NULL) {
        *snapshot = calloc(1, KG_SNAPSHOT_SIZE);
    }
    return snapshot != NULL ? *snapshot : NULL;
}

KG_FMI(fmi2Status, fmi2GetFMUstate)(fmi2Component component, fmi2FMUstate *snapshot)
{
    uint8_t *bytes = component != NULL ? room_for_snapshot(snapshot) : NULL;
    if (bytes == NULL) {
        return refuse(component, "there is no room for the unit's state");
    }
    memcpy(bytes, KG_FMU_GUID, sizeof KG_FMU_GUID);
    memcpy(bytes + sizeof KG_FMU_GUID, component, KG_STATE_SIZE);
    return fmi2OK;
}

KG_FMI(fmi2Status, fmi2SetFMUstate)(fmi2Component component, fmi2FMUstate snapshot)
{
    if (component == NULL || snapshot == NULL) {
        return refuse(component, "there is no state to set");
    }
    memcpy(component, (const uint8_t *)snapshot + sizeof KG_FMU_GUID, KG_STATE_SIZE);
    return fmi2OK;
}

KG_FMI(fmi2Status, fmi2FreeFMUstate)(fmi2Component component, fmi2FMUstate *snapshot)
{
    (void)component;
    if (snapshot != NULL) {
        free(*snapshot);
        *snapshot = NULL;
    }
    return fmi2OK;
}

KG_FMI(fmi2Status, fmi2SerializedFMUstateSize)(
    fmi2Component component, fmi2FMUstate snapshot, size_t *size)
{
    (void)component, (void)snapshot;
    *size = KG_SNAPSHOT_SIZE;
    return fmi2OK;
}

KG_FMI(fmi2Status, fmi2SerializeFMUstate)(
    fmi2Component component, fmi2FMUstate snapshot, fmi2Byte serialised[], size_t size)
{
    if (snapshot == NULL || size < KG_SNAPSHOT_SIZE) {
        return refuse(component, "there is no state to serialise, or too little room");
    }
    uint8_t *bytes = (uint8_t *)serialised;
    memcpy(bytes, snapshot, KG_SNAPSHOT_SIZE);
    kg_bytes_seal(bytes, bytes + KG_SNAPSHOT_SIZE - KG_CHECKSUM_SIZE);
    return fmi2OK;
}

KG_FMI(fmi2Status, fmi2DeSerializeFMUstate)(
    fmi2Component component, const fmi2Byte serialised[], size_t size, fmi2FMUstate *snapshot)
{
    if (size != KG_SNAPSHOT_SIZE || memcmp(serialised, KG_FMU_GUID, sizeof KG_FMU_GUID) != 0 ||
        !kg_bytes_are_intact((const uint8_t *)serialised, size)) {
        return refuse(component, "the state is spoilt, or another unit's");
    }
    if (snapshot == NULL || (*snapshot = malloc(size)) == NULL) {
        return refuse(component, "there is no room for the unit's state");
    }
    memcpy(*snapshot, serialised, size);
    return fmi2OK;
}
#else
KG_FMI(fmi2Status, fmi2GetFMUstate)(fmi2Component component, fmi2FMUstate *snapshot)
{
    (void)component, (void)snapshot;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2SetFMUstate)(fmi2Component component, fmi2FMUstate snapshot)
{
    (void)component, (void)snapshot;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2FreeFMUstate)(fmi2Component component, fmi2FMUstate *snapshot)
{
    (void)component, (void)snapshot;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2SerializedFMUstateSize)(
    fmi2Component component, fmi2FMUstate snapshot, size_t *size)
{
    (void)component, (void)snapshot, (void)size;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2SerializeFMUstate)(
    fmi2Component component, fmi2FMUstate snapshot, fmi2Byte bytes[], size_t size)
{
    (void)component, (void)snapshot, (void)bytes, (void)size;
    return fmi2Error;
}

KG_FMI(fmi2Status, fmi2DeSerializeFMUstate)(
    fmi2Component component, const fmi2Byte bytes[], size_t size, fmi2FMUstate *snapshot)
{
    (void)component, (void)bytes, (void)size, (void)snapshot;
    return fmi2Error;
}
#endif
