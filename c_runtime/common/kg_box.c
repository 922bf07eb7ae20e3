#include "kg_box.h"

#include "kg_box_layout.h"
#include "kg_box_orders.h"
#include "kg_shared.h"

#if defined(__x86_64__) || defined(_M_X64)
#define KG_BOX_PROCESSOR "x86_64"
#elif defined(__aarch64__) || defined(_M_ARM64)
#define KG_BOX_PROCESSOR "aarch64"
#elif defined(__arm__)
#define KG_BOX_PROCESSOR "arm"
#elif defined(__riscv)
#define KG_BOX_PROCESSOR "riscv"
#else
#define KG_BOX_PROCESSOR "other"
#endif

#if defined(__VERSION__)
#define KG_BOX_COMPILER __VERSION__
#else
#define KG_BOX_COMPILER "unknown"
#endif

/* ---- The ring. One byte stays free, so that a full ring differs from an empty one. ---- */

static unsigned box_waiting(const kg_box *box)
{
    const unsigned written = kg_shared_load(&box->written), read = kg_shared_load(&box->read);
    return written >= read ? written - read : written + box->size - read;
}

static KG_ONE_COPY unsigned box_append(kg_box *box, unsigned at, const void *bytes, size_t size)
{
    const size_t to_end = box->size - at;
    if (size < to_end) {
        memcpy(box->ring + at, bytes, size);
        return at + (unsigned)size;
    }
    memcpy(box->ring + at, bytes, to_end);
    memcpy(box->ring, (const uint8_t *)bytes + to_end, size - to_end);
    return (unsigned)(size - to_end);
}

size_t kg_box_read(kg_box *box, uint8_t *bytes, size_t room)
{
    const size_t waiting = box_waiting(box), count = waiting < room ? waiting : room;
    if (count > 0) {
        const size_t at = kg_shared_load(&box->read), to_end = box->size - at;
        memcpy(bytes, box->ring + at, count < to_end ? count : to_end);
        if (count > to_end) {
            memcpy(bytes + to_end, box->ring, count - to_end);
        }
        kg_shared_store(&box->read, (unsigned)(count < to_end ? at + count : count - to_end));
    }
    return count;
}

/* ---- Frames ---- */

/*
 * `frame` has room for the head, and then holds the payload up to `end`. The rest of the payload
 * is `more`. The frame is written whole or not at all.
 */
static KG_ONE_COPY bool box_write(kg_box *box, uint8_t kind, uint8_t *frame, const uint8_t *end,
    const void *more, size_t more_size)
{
    const size_t size = (size_t)(end - frame), payload = size - KG_BOX_HEAD_SIZE + more_size;
    if (payload > UINT16_MAX ||
        size + more_size + KG_CHECKSUM_SIZE >= box->size - box_waiting(box)) {
        return false;
    }
    uint8_t *to = kg_bytes_put_u16(frame, KG_BOX_SYNC);
    to = kg_bytes_put_u8(kg_bytes_put_u8(to, kind), box->calls);
    kg_bytes_put_u32(kg_bytes_put_u16(to, (uint16_t)payload), box->steps);
    uint32_t checksum = kg_bytes_checksum(0, frame, size);
    unsigned at = box_append(box, kg_shared_load(&box->written), frame, size);
    if (more_size > 0) {
        checksum = kg_bytes_checksum(checksum, more, more_size);
        at = box_append(box, at, more, more_size);
    }
    uint8_t seal[KG_CHECKSUM_SIZE];
    kg_bytes_put_u32(seal, checksum);
    kg_shared_store(&box->written, box_append(box, at, seal, sizeof seal));
    return true;
}

/* A replay cannot cross a lost call, so a new starting state is then due. */
static KG_ONE_COPY void box_write_call(kg_box *box, uint8_t kind, uint8_t *frame,
    const uint8_t *end, const void *more, size_t more_size)
{
    if (!box_write(box, kind, frame, end, more, more_size)) {
        box->lost++;
        kg_box_mark(box);
    }
    box->calls++;
}

/* ---- Headers and starting states ---- */

/* The operands are volatile, so that the processor answers and not the compiler. */
static KG_RARE uint8_t box_arithmetic(void)
{
    const volatile kg_real above_one = 1 + KG_EPSILON;
    const volatile kg_real least = KG_SINGLE_PRECISION ? (kg_real)FLT_MIN : (kg_real)DBL_MIN;
    const volatile kg_real subnormal = least / 2;
    const bool fuses = above_one * above_one - (1 + 2 * KG_EPSILON) > 0;
    return (uint8_t)((fuses ? KG_BOX_FUSES : 0) | (subnormal > 0 ? 0 : KG_BOX_FLUSHES));
}

static KG_RARE KG_ONE_COPY bool box_write_header(kg_box *box)
{
    static const char text[] =
        KG_BOX_DESCRIPTION "processor=" KG_BOX_PROCESSOR "\ncompiler=" KG_BOX_COMPILER;
    uint8_t frame[KG_BOX_HEAD_SIZE + KG_BOX_HEADER_SIZE];
    uint8_t *to = kg_bytes_put_u16(frame + KG_BOX_HEAD_SIZE, KG_BOX_FORMAT);
    to = kg_bytes_put_u8(kg_bytes_put_u32(to, KG_BUILD_ID), (uint8_t)sizeof(kg_real));
    to = kg_bytes_put_u32(kg_bytes_put_u8(to, box_arithmetic()), (uint32_t)KG_BOX_STATE_SIZE);
    return box_write(box, KG_BOX_HEADER, frame, to, text, sizeof text - 1);
}

/* What another thread may be writing is left out. The next step's frames hold that. */
static KG_RARE KG_ONE_COPY void box_copy_state(kg_box *box, const kg_controller *controller)
{
#define KG_BOX_SPAN(member) {offsetof(kg_controller, member), sizeof controller->member},
    static const size_t shared[][2] = {KG_BOX_SHARED(KG_BOX_SPAN)};
    for (size_t at = 0, next; at < sizeof *controller; at = next) {
        size_t end = next = sizeof *controller;
        for (size_t i = 0; i < sizeof shared / sizeof *shared; i++) {
            if (at <= shared[i][0] && shared[i][0] < end) {
                end = shared[i][0];
                next = end + shared[i][1];
            }
        }
        memcpy((uint8_t *)&box->start + at, (const uint8_t *)controller + at, end - at);
    }
}

static void box_write_slice(kg_box *box)
{
    const uint32_t offset = (uint32_t)KG_BOX_STATE_SIZE - box->unsent;
    const uint32_t size = box->unsent < KG_BOX_SLICE ? box->unsent : KG_BOX_SLICE;
    uint8_t frame[KG_BOX_HEAD_SIZE + sizeof offset];
    const uint8_t *end = kg_bytes_put_u32(frame + KG_BOX_HEAD_SIZE, offset);
    if (box_write(box, KG_BOX_STATE, frame, end, (const uint8_t *)&box->start + offset, size)) {
        box->unsent -= size;
    }
}

/*
 * The state has to be copied at one moment, so that waits for a step with time to spare. Sending it
 * is spread over the following ones, and leaves half of the ring to the calls.
 */
static void box_keep_up(kg_box *box, const kg_controller *controller, const kg_output *output)
{
    box->age += box->age < UINT32_MAX;
    if (box_waiting(box) > box->size / 2) {
        return;
    }
    if (box->unsent > 0) {
        box_write_slice(box);
    } else if (box->age > box->interval) {
        const bool is_light = output->iterations == 0 && !(output->status & KG_WORK_DEFERRED);
        if ((is_light || box->age - box->interval > KG_BOX_PATIENCE) && box_write_header(box)) {
            box_copy_state(box, controller);
            box->unsent = (uint32_t)KG_BOX_STATE_SIZE;
            box->age = 0;
        }
    }
}

void kg_box_mark(kg_box *box)
{
    box->age = box->age > box->interval ? box->age : box->interval;
    box->unsent = 0;
}

/* ---- The controller's calls ---- */

/* All calls that take parameters share one layout. `parameters` may be NULL. */
static KG_RARE KG_ONE_COPY void box_write_parameters(
    kg_box *box, uint8_t kind, kg_status result, bool adapt, const kg_parameters *parameters)
{
    uint8_t frame[KG_BOX_HEAD_SIZE + sizeof result + 1 + sizeof *parameters];
    uint8_t *to = kg_bytes_put_u8(kg_bytes_put_u32(frame + KG_BOX_HEAD_SIZE, result), adapt);
    if (parameters != NULL) {
        kg_real values[KG_PARAMETERS];
        memcpy(values, parameters, sizeof values);
        for (int i = 0; i < KG_PARAMETERS; i++) {
            to = kg_bytes_put_real(to, values[i]);
        }
    }
    box_write_call(box, kind, frame, to, NULL, 0);
}

static KG_RARE KG_ONE_COPY void box_write_post(kg_box *box, const kg_controller *controller)
{
    kg_real values[KG_PARAMETERS];
    for (int i = 0; i < KG_PARAMETERS; i++) {
        values[i] = controller->mailbox.value[i];
    }
    kg_parameters posted;
    memcpy(&posted, values, sizeof posted);
    box_write_parameters(box, KG_BOX_POST_PARAMETERS, KG_OK, false, &posted);
}

void kg_box_step(kg_box *box, kg_controller *controller, const kg_input *input, kg_output *output)
{
    /* A post that arrives from here on waits for the next step, which then records it. */
    if (kg_shared_load(&controller->mailbox.is_full)) {
        box_write_post(box, controller);
    } else {
        controller->mailbox.is_shut = true;
    }
    /* The step takes what was packed, whatever an interrupt or a DMA does to `input` meanwhile. */
    const kg_input taken = *input;
    kg_step(controller, &taken, output);
    controller->mailbox.is_shut = false;

    uint8_t frame[KG_BOX_HEAD_SIZE + KG_BOX_ORDERS_SIZE + sizeof taken + sizeof *output];
    uint8_t *to = kg_box_put_orders(frame + KG_BOX_HEAD_SIZE, controller);
    to = kg_box_put_output(kg_box_put_input(to, &taken), output);
    box_write_call(box, KG_BOX_STEP, frame, to, NULL, 0);
    box->steps++;
    box_keep_up(box, controller, output);
}

KG_RARE kg_status kg_box_init(kg_box *box, kg_controller *controller, uint8_t *ring, size_t size)
{
    memset(box, 0, sizeof *box);
    box->interval = KG_BOX_INTERVAL;
    box->ring = ring;
    box->size = size < INT_MAX ? (unsigned)size : INT_MAX;
    const kg_status result = kg_init(controller);
    if (!box_write_header(box)) {
        kg_box_mark(box);
    }
    box_write_parameters(box, KG_BOX_INIT, result, KG_ADAPT, NULL);
    return result;
}

KG_RARE kg_status kg_box_reset(
    kg_box *box, kg_controller *controller, const kg_parameters *parameters, bool adapt)
{
    const kg_status result = kg_reset(controller, parameters, adapt);
    box_write_parameters(box, KG_BOX_RESET, result, adapt, parameters);
    return result;
}

KG_RARE kg_status kg_box_set_parameters(
    kg_box *box, kg_controller *controller, const kg_parameters *parameters)
{
    const kg_status result = kg_set_parameters(controller, parameters);
    box_write_parameters(box, KG_BOX_SET_PARAMETERS, result, false, parameters);
    return result;
}

/* A refusal has changed nothing, so its bytes are left out. */
static KG_RARE KG_ONE_COPY void box_write_restore(
    kg_box *box, kg_restore_result result, const uint8_t *saved, kg_real elapsed)
{
    uint8_t frame[KG_BOX_HEAD_SIZE + sizeof(uint32_t) + sizeof elapsed];
    const uint8_t *end =
        kg_bytes_put_real(kg_bytes_put_u32(frame + KG_BOX_HEAD_SIZE, (uint32_t)result), elapsed);
    box_write_call(
        box, KG_BOX_RESTORE, frame, end, saved, result == KG_RESTORED ? KG_SAVED_SIZE : 0);
}

KG_RARE kg_restore_result kg_box_restore(
    kg_box *box, kg_controller *controller, const uint8_t *saved, size_t size, kg_real elapsed)
{
    const kg_restore_result result = kg_restore(controller, saved, size, elapsed);
    box_write_restore(box, result, saved, elapsed);
    return result;
}

KG_RARE kg_restore_result kg_box_restore_from_slots(
    kg_box *box, kg_controller *controller, kg_slots *slots, kg_real elapsed)
{
    const kg_restore_result result = kg_restore_from_slots(controller, slots, elapsed);
    /* The slot that was taken is now the newest. */
    box_write_restore(box, result, slots->slot[kg_shared_load(&slots->newest) & 1u], elapsed);
    return result;
}
