#include "pumping_saved.h"

#include "pumping_mode.h"
#include "pumping_shared.h"

static pumping_real real_at(const uint8_t *member)
{
    pumping_real value;
    memcpy(&value, member, sizeof value);
    return value;
}

static uint32_t whole_at(const uint8_t *member, size_t size)
{
    uint32_t value = *member;
    if (size == sizeof value) {
        memcpy(&value, member, sizeof value);
    }
    return value;
}

static uint8_t *put_fields(uint8_t *to, const pumping_saved_field *field, const void *object)
{
    for (; field->count > 0; field++) {
        const size_t stride = field->stride;
        const uint8_t *member = (const uint8_t *)object + field->offset;
        size_t left = field->count;
        if (field->kind == PUMPING_SAVED_FLOAT) {
            for (; left > 0; left--, member += stride) {
                to = pumping_bytes_put_float(to, (float)real_at(member));
            }
        } else if (field->kind == PUMPING_SAVED_EXACT) {
            for (; left > 0; left--, member += stride) {
                to = pumping_bytes_put_real(to, real_at(member));
            }
        } else {
            for (; left > 0; left--, member += stride) {
                const uint32_t value = whole_at(member, field->size);
                to = field->kind == PUMPING_SAVED_BYTE ? pumping_bytes_put_u8(to, (uint8_t)value)
                                                  : pumping_bytes_put_u32(to, value);
            }
        }
    }
    return to;
}

/* Returns whether a controller can have the number. With a `member` of NULL, it is only judged. */
static bool take_one(const uint8_t **from, const pumping_saved_field *field, uint8_t *member)
{
    if (field->kind == PUMPING_SAVED_FLOAT || field->kind == PUMPING_SAVED_EXACT) {
        const pumping_real value = field->kind == PUMPING_SAVED_FLOAT ? (pumping_real)pumping_bytes_take_float(from)
                                                            : pumping_bytes_take_real(from);
        if (member != NULL) {
            memcpy(member, &value, sizeof value);
        }
        return pumping_is_finite(value / 2); /* Rounding may have taken a bound past itself. */
    }
    const uint32_t value =
        field->kind == PUMPING_SAVED_BYTE ? pumping_bytes_take_u8(from) : pumping_bytes_take_u32(from);
    if (member != NULL && field->size == sizeof value) {
        memcpy(member, &value, sizeof value);
    } else if (member != NULL) {
        *member = (uint8_t)value;
    }
    return value <= field->most;
}

static PUMPING_RARE PUMPING_ONE_COPY bool take_fields(
    const uint8_t **from, const pumping_saved_field *field, void *object)
{
    bool are_possible = true;
    for (; field->count > 0; field++) {
        for (size_t i = 0; i < field->count; i++) {
            uint8_t *member =
                object != NULL ? (uint8_t *)object + field->offset + i * field->stride : NULL;
            are_possible = take_one(from, field, member) && are_possible;
        }
    }
    return are_possible;
}

pumping_status pumping_save(const pumping_controller *controller, uint8_t saved[PUMPING_SAVED_SIZE])
{
    if (controller->mark != PUMPING_READY) {
        return PUMPING_NOT_READY;
    }
    pumping_summary summary;
    pumping_resume_summarise(controller, &summary);
    uint8_t *to = pumping_bytes_put_u16(pumping_bytes_put_u16(saved, PUMPING_SAVED_MARK), PUMPING_SAVED_VERSION);
    to = pumping_bytes_put_u32(pumping_bytes_put_u32(to, PUMPING_BUILD_ID), PUMPING_SAVED_LAYOUT);
    to = put_fields(to, pumping_summary_fields, &summary);
    pumping_bytes_seal(saved, put_fields(to, pumping_controller_fields, controller));
    return PUMPING_OK;
}

/* The checksum comes first, or a spoilt head would pass for another build's. */
static PUMPING_RARE pumping_restore_result judge_saved(const uint8_t *saved, size_t size)
{
    if (saved == NULL || size < PUMPING_SAVED_HEAD_SIZE + PUMPING_CHECKSUM_SIZE) {
        return PUMPING_RESTORE_TOO_SHORT;
    }
    const uint8_t *from = saved;
    if (pumping_bytes_take_u16(&from) != PUMPING_SAVED_MARK || !pumping_bytes_are_intact(saved, size)) {
        return size < PUMPING_SAVED_SIZE ? PUMPING_RESTORE_TOO_SHORT : PUMPING_RESTORE_SPOILT;
    }
    if (pumping_bytes_take_u16(&from) != PUMPING_SAVED_VERSION) {
        return PUMPING_RESTORE_OTHER_FORMAT;
    }
    if (pumping_bytes_take_u32(&from) != PUMPING_BUILD_ID || pumping_bytes_take_u32(&from) != PUMPING_SAVED_LAYOUT ||
        size != PUMPING_SAVED_SIZE) {
        return PUMPING_RESTORE_OTHER_BUILD;
    }
    return take_fields(&from, pumping_summary_fields, NULL) &&
            take_fields(&from, pumping_controller_fields, NULL)
        ? PUMPING_RESTORED
        : PUMPING_RESTORE_IMPOSSIBLE;
}

PUMPING_RARE pumping_restore_result pumping_restore(
    pumping_controller *controller, const uint8_t *saved, size_t size, pumping_real elapsed)
{
    const pumping_restore_result result =
        controller->mark == PUMPING_READY ? judge_saved(saved, size) : PUMPING_RESTORE_NOT_READY;
    if (result == PUMPING_RESTORED) {
        const uint8_t *from = saved + PUMPING_SAVED_HEAD_SIZE;
        pumping_summary summary;
        pumping_resume_clear(controller);
        take_fields(&from, pumping_summary_fields, &summary);
        take_fields(&from, pumping_controller_fields, controller);
        pumping_resume_flight(controller, &summary, pumping_outage_of(elapsed));
    }
    return result;
}

/* `newest` changes only once the other slot is whole, so a reset at any moment leaves it true. */
pumping_status pumping_save_to_slots(const pumping_controller *controller, pumping_slots *slots)
{
    const unsigned older = (pumping_shared_load(&slots->newest) & 1u) ^ 1u;
    const pumping_status status = pumping_save(controller, slots->slot[older]);
    if (status == PUMPING_OK) {
        pumping_shared_store(&slots->newest, older);
    }
    return status;
}

PUMPING_RARE pumping_restore_result pumping_restore_from_slots(
    pumping_controller *controller, pumping_slots *slots, pumping_real elapsed)
{
    const unsigned newest = pumping_shared_load(&slots->newest) & 1u, older = newest ^ 1u;
    const pumping_restore_result result =
        pumping_restore(controller, slots->slot[newest], PUMPING_SAVED_SIZE, elapsed);
    if (result == PUMPING_RESTORED ||
        pumping_restore(controller, slots->slot[older], PUMPING_SAVED_SIZE, elapsed) != PUMPING_RESTORED) {
        return result;
    }
    pumping_shared_store(&slots->newest, older); /* The next save must spare the only sound state. */
    return PUMPING_RESTORED;
}
