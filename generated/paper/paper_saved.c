#include "paper_saved.h"

#include "paper_mode.h"
#include "paper_shared.h"

static paper_real real_at(const uint8_t *member)
{
    paper_real value;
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

static uint8_t *put_fields(uint8_t *to, const paper_saved_field *field, const void *object)
{
    for (; field->count > 0; field++) {
        const size_t stride = field->stride;
        const uint8_t *member = (const uint8_t *)object + field->offset;
        size_t left = field->count;
        if (field->kind == PAPER_SAVED_FLOAT) {
            for (; left > 0; left--, member += stride) {
                to = paper_bytes_put_float(to, (float)real_at(member));
            }
        } else if (field->kind == PAPER_SAVED_EXACT) {
            for (; left > 0; left--, member += stride) {
                to = paper_bytes_put_real(to, real_at(member));
            }
        } else {
            for (; left > 0; left--, member += stride) {
                const uint32_t value = whole_at(member, field->size);
                to = field->kind == PAPER_SAVED_BYTE ? paper_bytes_put_u8(to, (uint8_t)value)
                                                  : paper_bytes_put_u32(to, value);
            }
        }
    }
    return to;
}

/* Returns whether a controller can have the number. With a `member` of NULL, it is only judged. */
static bool take_one(const uint8_t **from, const paper_saved_field *field, uint8_t *member)
{
    if (field->kind == PAPER_SAVED_FLOAT || field->kind == PAPER_SAVED_EXACT) {
        const paper_real value = field->kind == PAPER_SAVED_FLOAT ? (paper_real)paper_bytes_take_float(from)
                                                            : paper_bytes_take_real(from);
        if (member != NULL) {
            memcpy(member, &value, sizeof value);
        }
        return paper_is_finite(value / 2); /* Rounding may have taken a bound past itself. */
    }
    const uint32_t value =
        field->kind == PAPER_SAVED_BYTE ? paper_bytes_take_u8(from) : paper_bytes_take_u32(from);
    if (member != NULL && field->size == sizeof value) {
        memcpy(member, &value, sizeof value);
    } else if (member != NULL) {
        *member = (uint8_t)value;
    }
    return value <= field->most;
}

static PAPER_RARE PAPER_ONE_COPY bool take_fields(
    const uint8_t **from, const paper_saved_field *field, void *object)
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

paper_status paper_save(const paper_controller *controller, uint8_t saved[PAPER_SAVED_SIZE])
{
    if (controller->mark != PAPER_READY) {
        return PAPER_NOT_READY;
    }
    paper_summary summary;
    paper_resume_summarise(controller, &summary);
    uint8_t *to = paper_bytes_put_u16(paper_bytes_put_u16(saved, PAPER_SAVED_MARK), PAPER_SAVED_VERSION);
    to = paper_bytes_put_u32(paper_bytes_put_u32(to, PAPER_BUILD_ID), PAPER_SAVED_LAYOUT);
    to = put_fields(to, paper_summary_fields, &summary);
    paper_bytes_seal(saved, put_fields(to, paper_controller_fields, controller));
    return PAPER_OK;
}

/* The checksum comes first, or a spoilt head would pass for another build's. */
static PAPER_RARE paper_restore_result judge_saved(const uint8_t *saved, size_t size)
{
    if (saved == NULL || size < PAPER_SAVED_HEAD_SIZE + PAPER_CHECKSUM_SIZE) {
        return PAPER_RESTORE_TOO_SHORT;
    }
    const uint8_t *from = saved;
    if (paper_bytes_take_u16(&from) != PAPER_SAVED_MARK || !paper_bytes_are_intact(saved, size)) {
        return size < PAPER_SAVED_SIZE ? PAPER_RESTORE_TOO_SHORT : PAPER_RESTORE_SPOILT;
    }
    if (paper_bytes_take_u16(&from) != PAPER_SAVED_VERSION) {
        return PAPER_RESTORE_OTHER_FORMAT;
    }
    if (paper_bytes_take_u32(&from) != PAPER_BUILD_ID || paper_bytes_take_u32(&from) != PAPER_SAVED_LAYOUT ||
        size != PAPER_SAVED_SIZE) {
        return PAPER_RESTORE_OTHER_BUILD;
    }
    return take_fields(&from, paper_summary_fields, NULL) &&
            take_fields(&from, paper_controller_fields, NULL)
        ? PAPER_RESTORED
        : PAPER_RESTORE_IMPOSSIBLE;
}

PAPER_RARE paper_restore_result paper_restore(
    paper_controller *controller, const uint8_t *saved, size_t size, paper_real elapsed)
{
    const paper_restore_result result =
        controller->mark == PAPER_READY ? judge_saved(saved, size) : PAPER_RESTORE_NOT_READY;
    if (result == PAPER_RESTORED) {
        const uint8_t *from = saved + PAPER_SAVED_HEAD_SIZE;
        paper_summary summary;
        paper_resume_clear(controller);
        take_fields(&from, paper_summary_fields, &summary);
        take_fields(&from, paper_controller_fields, controller);
        paper_resume_flight(controller, &summary, paper_outage_of(elapsed));
    }
    return result;
}

/* `newest` changes only once the other slot is whole, so a reset at any moment leaves it true. */
paper_status paper_save_to_slots(const paper_controller *controller, paper_slots *slots)
{
    const unsigned older = (paper_shared_load(&slots->newest) & 1u) ^ 1u;
    const paper_status status = paper_save(controller, slots->slot[older]);
    if (status == PAPER_OK) {
        paper_shared_store(&slots->newest, older);
    }
    return status;
}

PAPER_RARE paper_restore_result paper_restore_from_slots(
    paper_controller *controller, paper_slots *slots, paper_real elapsed)
{
    const unsigned newest = paper_shared_load(&slots->newest) & 1u, older = newest ^ 1u;
    const paper_restore_result result =
        paper_restore(controller, slots->slot[newest], PAPER_SAVED_SIZE, elapsed);
    if (result == PAPER_RESTORED ||
        paper_restore(controller, slots->slot[older], PAPER_SAVED_SIZE, elapsed) != PAPER_RESTORED) {
        return result;
    }
    paper_shared_store(&slots->newest, older); /* The next save must spare the only sound state. */
    return PAPER_RESTORED;
}
