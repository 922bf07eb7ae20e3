#include "kg_saved.h"

#include "kg_mode.h"
#include "kg_shared.h"

static kg_real real_at(const uint8_t *member)
{
    kg_real value;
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

static uint8_t *put_fields(uint8_t *to, const kg_saved_field *field, const void *object)
{
    for (; field->count > 0; field++) {
        const size_t stride = field->stride;
        const uint8_t *member = (const uint8_t *)object + field->offset;
        size_t left = field->count;
        if (field->kind == KG_SAVED_FLOAT) {
            for (; left > 0; left--, member += stride) {
                to = kg_bytes_put_float(to, (float)real_at(member));
            }
        } else if (field->kind == KG_SAVED_EXACT) {
            for (; left > 0; left--, member += stride) {
                to = kg_bytes_put_real(to, real_at(member));
            }
        } else {
            for (; left > 0; left--, member += stride) {
                const uint32_t value = whole_at(member, field->size);
                to = field->kind == KG_SAVED_BYTE ? kg_bytes_put_u8(to, (uint8_t)value)
                                                  : kg_bytes_put_u32(to, value);
            }
        }
    }
    return to;
}

/* Returns whether a controller can have the number. With a `member` of NULL, it is only judged. */
static bool take_one(const uint8_t **from, const kg_saved_field *field, uint8_t *member)
{
    if (field->kind == KG_SAVED_FLOAT || field->kind == KG_SAVED_EXACT) {
        const kg_real value = field->kind == KG_SAVED_FLOAT ? (kg_real)kg_bytes_take_float(from)
                                                            : kg_bytes_take_real(from);
        if (member != NULL) {
            memcpy(member, &value, sizeof value);
        }
        return kg_is_finite(value / 2); /* Rounding may have taken a bound past itself. */
    }
    const uint32_t value =
        field->kind == KG_SAVED_BYTE ? kg_bytes_take_u8(from) : kg_bytes_take_u32(from);
    if (member != NULL && field->size == sizeof value) {
        memcpy(member, &value, sizeof value);
    } else if (member != NULL) {
        *member = (uint8_t)value;
    }
    return value <= field->most;
}

static KG_RARE KG_ONE_COPY bool take_fields(
    const uint8_t **from, const kg_saved_field *field, void *object)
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

kg_status kg_save(const kg_controller *controller, uint8_t saved[KG_SAVED_SIZE])
{
    if (controller->mark != KG_READY) {
        return KG_NOT_READY;
    }
    kg_summary summary;
    kg_resume_summarise(controller, &summary);
    uint8_t *to = kg_bytes_put_u16(kg_bytes_put_u16(saved, KG_SAVED_MARK), KG_SAVED_VERSION);
    to = kg_bytes_put_u32(kg_bytes_put_u32(to, KG_BUILD_ID), KG_SAVED_LAYOUT);
    to = put_fields(to, kg_summary_fields, &summary);
    kg_bytes_seal(saved, put_fields(to, kg_controller_fields, controller));
    return KG_OK;
}

/* The checksum comes first, or a spoilt head would pass for another build's. */
static KG_RARE kg_restore_result judge_saved(const uint8_t *saved, size_t size)
{
    if (saved == NULL || size < KG_SAVED_HEAD_SIZE + KG_CHECKSUM_SIZE) {
        return KG_RESTORE_TOO_SHORT;
    }
    const uint8_t *from = saved;
    if (kg_bytes_take_u16(&from) != KG_SAVED_MARK || !kg_bytes_are_intact(saved, size)) {
        return size < KG_SAVED_SIZE ? KG_RESTORE_TOO_SHORT : KG_RESTORE_SPOILT;
    }
    if (kg_bytes_take_u16(&from) != KG_SAVED_VERSION) {
        return KG_RESTORE_OTHER_FORMAT;
    }
    if (kg_bytes_take_u32(&from) != KG_BUILD_ID || kg_bytes_take_u32(&from) != KG_SAVED_LAYOUT ||
        size != KG_SAVED_SIZE) {
        return KG_RESTORE_OTHER_BUILD;
    }
    return take_fields(&from, kg_summary_fields, NULL) &&
            take_fields(&from, kg_controller_fields, NULL)
        ? KG_RESTORED
        : KG_RESTORE_IMPOSSIBLE;
}

KG_RARE kg_restore_result kg_restore(
    kg_controller *controller, const uint8_t *saved, size_t size, kg_real elapsed)
{
    const kg_restore_result result =
        controller->mark == KG_READY ? judge_saved(saved, size) : KG_RESTORE_NOT_READY;
    if (result == KG_RESTORED) {
        const uint8_t *from = saved + KG_SAVED_HEAD_SIZE;
        kg_summary summary;
        kg_resume_clear(controller);
        take_fields(&from, kg_summary_fields, &summary);
        take_fields(&from, kg_controller_fields, controller);
        kg_resume_flight(controller, &summary, kg_outage_of(elapsed));
    }
    return result;
}

/* `newest` changes only once the other slot is whole, so a reset at any moment leaves it true. */
kg_status kg_save_to_slots(const kg_controller *controller, kg_slots *slots)
{
    const unsigned older = (kg_shared_load(&slots->newest) & 1u) ^ 1u;
    const kg_status status = kg_save(controller, slots->slot[older]);
    if (status == KG_OK) {
        kg_shared_store(&slots->newest, older);
    }
    return status;
}

KG_RARE kg_restore_result kg_restore_from_slots(
    kg_controller *controller, kg_slots *slots, kg_real elapsed)
{
    const unsigned newest = kg_shared_load(&slots->newest) & 1u, older = newest ^ 1u;
    const kg_restore_result result =
        kg_restore(controller, slots->slot[newest], KG_SAVED_SIZE, elapsed);
    if (result == KG_RESTORED ||
        kg_restore(controller, slots->slot[older], KG_SAVED_SIZE, elapsed) != KG_RESTORED) {
        return result;
    }
    kg_shared_store(&slots->newest, older); /* The next save must spare the only sound state. */
    return KG_RESTORED;
}
