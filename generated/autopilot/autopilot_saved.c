#include "autopilot_saved.h"

#include "autopilot_mode.h"
#include "autopilot_shared.h"

static autopilot_real real_at(const uint8_t *member)
{
    autopilot_real value;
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

static uint8_t *put_fields(uint8_t *to, const autopilot_saved_field *field, const void *object)
{
    for (; field->count > 0; field++) {
        const size_t stride = field->stride;
        const uint8_t *member = (const uint8_t *)object + field->offset;
        size_t left = field->count;
        if (field->kind == AUTOPILOT_SAVED_FLOAT) {
            for (; left > 0; left--, member += stride) {
                to = autopilot_bytes_put_float(to, (float)real_at(member));
            }
        } else if (field->kind == AUTOPILOT_SAVED_EXACT) {
            for (; left > 0; left--, member += stride) {
                to = autopilot_bytes_put_real(to, real_at(member));
            }
        } else {
            for (; left > 0; left--, member += stride) {
                const uint32_t value = whole_at(member, field->size);
                to = field->kind == AUTOPILOT_SAVED_BYTE ? autopilot_bytes_put_u8(to, (uint8_t)value)
                                                  : autopilot_bytes_put_u32(to, value);
            }
        }
    }
    return to;
}

/* Returns whether a controller can have the number. With a `member` of NULL, it is only judged. */
static bool take_one(const uint8_t **from, const autopilot_saved_field *field, uint8_t *member)
{
    if (field->kind == AUTOPILOT_SAVED_FLOAT || field->kind == AUTOPILOT_SAVED_EXACT) {
        const autopilot_real value = field->kind == AUTOPILOT_SAVED_FLOAT ? (autopilot_real)autopilot_bytes_take_float(from)
                                                            : autopilot_bytes_take_real(from);
        if (member != NULL) {
            memcpy(member, &value, sizeof value);
        }
        return autopilot_is_finite(value / 2); /* Rounding may have taken a bound past itself. */
    }
    const uint32_t value =
        field->kind == AUTOPILOT_SAVED_BYTE ? autopilot_bytes_take_u8(from) : autopilot_bytes_take_u32(from);
    if (member != NULL && field->size == sizeof value) {
        memcpy(member, &value, sizeof value);
    } else if (member != NULL) {
        *member = (uint8_t)value;
    }
    return value <= field->most;
}

static AUTOPILOT_RARE AUTOPILOT_ONE_COPY bool take_fields(
    const uint8_t **from, const autopilot_saved_field *field, void *object)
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

autopilot_status autopilot_save(const autopilot_controller *controller, uint8_t saved[AUTOPILOT_SAVED_SIZE])
{
    if (controller->mark != AUTOPILOT_READY) {
        return AUTOPILOT_NOT_READY;
    }
    autopilot_summary summary;
    autopilot_resume_summarise(controller, &summary);
    uint8_t *to = autopilot_bytes_put_u16(autopilot_bytes_put_u16(saved, AUTOPILOT_SAVED_MARK), AUTOPILOT_SAVED_VERSION);
    to = autopilot_bytes_put_u32(autopilot_bytes_put_u32(to, AUTOPILOT_BUILD_ID), AUTOPILOT_SAVED_LAYOUT);
    to = put_fields(to, autopilot_summary_fields, &summary);
    autopilot_bytes_seal(saved, put_fields(to, autopilot_controller_fields, controller));
    return AUTOPILOT_OK;
}

/* The checksum comes first, or a spoilt head would pass for another build's. */
static AUTOPILOT_RARE autopilot_restore_result judge_saved(const uint8_t *saved, size_t size)
{
    if (saved == NULL || size < AUTOPILOT_SAVED_HEAD_SIZE + AUTOPILOT_CHECKSUM_SIZE) {
        return AUTOPILOT_RESTORE_TOO_SHORT;
    }
    const uint8_t *from = saved;
    if (autopilot_bytes_take_u16(&from) != AUTOPILOT_SAVED_MARK || !autopilot_bytes_are_intact(saved, size)) {
        return size < AUTOPILOT_SAVED_SIZE ? AUTOPILOT_RESTORE_TOO_SHORT : AUTOPILOT_RESTORE_SPOILT;
    }
    if (autopilot_bytes_take_u16(&from) != AUTOPILOT_SAVED_VERSION) {
        return AUTOPILOT_RESTORE_OTHER_FORMAT;
    }
    if (autopilot_bytes_take_u32(&from) != AUTOPILOT_BUILD_ID || autopilot_bytes_take_u32(&from) != AUTOPILOT_SAVED_LAYOUT ||
        size != AUTOPILOT_SAVED_SIZE) {
        return AUTOPILOT_RESTORE_OTHER_BUILD;
    }
    return take_fields(&from, autopilot_summary_fields, NULL) &&
            take_fields(&from, autopilot_controller_fields, NULL)
        ? AUTOPILOT_RESTORED
        : AUTOPILOT_RESTORE_IMPOSSIBLE;
}

AUTOPILOT_RARE autopilot_restore_result autopilot_restore(
    autopilot_controller *controller, const uint8_t *saved, size_t size, autopilot_real elapsed)
{
    const autopilot_restore_result result =
        controller->mark == AUTOPILOT_READY ? judge_saved(saved, size) : AUTOPILOT_RESTORE_NOT_READY;
    if (result == AUTOPILOT_RESTORED) {
        const uint8_t *from = saved + AUTOPILOT_SAVED_HEAD_SIZE;
        autopilot_summary summary;
        autopilot_resume_clear(controller);
        take_fields(&from, autopilot_summary_fields, &summary);
        take_fields(&from, autopilot_controller_fields, controller);
        autopilot_resume_flight(controller, &summary, autopilot_outage_of(elapsed));
    }
    return result;
}

/* `newest` changes only once the other slot is whole, so a reset at any moment leaves it true. */
autopilot_status autopilot_save_to_slots(const autopilot_controller *controller, autopilot_slots *slots)
{
    const unsigned older = (autopilot_shared_load(&slots->newest) & 1u) ^ 1u;
    const autopilot_status status = autopilot_save(controller, slots->slot[older]);
    if (status == AUTOPILOT_OK) {
        autopilot_shared_store(&slots->newest, older);
    }
    return status;
}

AUTOPILOT_RARE autopilot_restore_result autopilot_restore_from_slots(
    autopilot_controller *controller, autopilot_slots *slots, autopilot_real elapsed)
{
    const unsigned newest = autopilot_shared_load(&slots->newest) & 1u, older = newest ^ 1u;
    const autopilot_restore_result result =
        autopilot_restore(controller, slots->slot[newest], AUTOPILOT_SAVED_SIZE, elapsed);
    if (result == AUTOPILOT_RESTORED ||
        autopilot_restore(controller, slots->slot[older], AUTOPILOT_SAVED_SIZE, elapsed) != AUTOPILOT_RESTORED) {
        return result;
    }
    autopilot_shared_store(&slots->newest, older); /* The next save must spare the only sound state. */
    return AUTOPILOT_RESTORED;
}
