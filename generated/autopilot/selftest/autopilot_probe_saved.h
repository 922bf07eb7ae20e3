/* Saving and restoring. verify/saved.py mirrors the numbers. */
#include "../autopilot_saved.h"

/* Gives the saved numbers of a table's fields, and puts those that come in in their place. */
static uint8_t *exchange_saved(workbench *bench, const autopilot_saved_field *field, uint8_t *at)
{
    for (; field->count > 0; field++) {
        for (int i = 0; i < field->count; i++) {
            const uint8_t *from = at;
            const autopilot_real value = take_number(bench);
            if (field->kind == AUTOPILOT_SAVED_EXACT) {
                give_number(bench, autopilot_bytes_take_real(&from));
                at = autopilot_bytes_put_real(at, value);
            } else if (field->kind == AUTOPILOT_SAVED_FLOAT) {
                give_number(bench, (autopilot_real)autopilot_bytes_take_float(&from));
                at = autopilot_bytes_put_float(at, (float)value);
            } else if (field->kind == AUTOPILOT_SAVED_BYTE) {
                give_number(bench, (autopilot_real)autopilot_bytes_take_u8(&from));
                at = autopilot_bytes_put_u8(at, (uint8_t)value);
            } else {
                give_number(bench, (autopilot_real)autopilot_bytes_take_u32(&from));
                at = autopilot_bytes_put_u32(at, (uint32_t)value);
            }
        }
    }
    return at;
}

/* Offers the newest state with a byte's bits flipped, under its old checksum or a new one. */
static void offer_changed(workbench *bench, size_t byte, bool is_sealed)
{
    const uint8_t *sound = bench->slots.slot[bench->slots.newest];
    uint8_t *changed = bench->slots.slot[bench->slots.newest ^ 1u];
    memcpy(changed, sound, AUTOPILOT_SAVED_SIZE);
    changed[byte] = (uint8_t)~changed[byte];
    if (is_sealed) {
        autopilot_bytes_seal(changed, changed + AUTOPILOT_SAVED_SIZE - AUTOPILOT_CHECKSUM_SIZE);
    }
    give_number(bench, (autopilot_real)autopilot_restore(&bench->controller, changed, AUTOPILOT_SAVED_SIZE, 0));
}

static void probe_restore(workbench *bench)
{
    autopilot_slots *slots = &bench->slots;
    const autopilot_real elapsed = take_number(bench);
    autopilot_save_to_slots(&bench->controller, slots);
    uint8_t *saved = slots->slot[slots->newest];
    uint8_t *mode = exchange_saved(bench, autopilot_summary_fields, saved + AUTOPILOT_SAVED_HEAD_SIZE);
    autopilot_bytes_seal(saved, exchange_saved(bench, autopilot_controller_fields, mode));

    give_number(bench, (autopilot_real)autopilot_restore(&bench->controller, saved, AUTOPILOT_SAVED_SIZE - 1, 0));
    offer_changed(bench, AUTOPILOT_SAVED_SIZE / 2, false);
    offer_changed(bench, 2, true); /* the version */
    offer_changed(bench, 4, true); /* the build's identity */
    offer_changed(bench, (size_t)(mode - saved), true);
    slots->newest ^= 1u; /* That last one is now the newest, so the other slot has to serve. */
    give_number(bench, (autopilot_real)autopilot_restore_from_slots(&bench->controller, slots, elapsed));
}
