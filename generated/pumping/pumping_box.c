#include "pumping_box.h"

#include "pumping_box_layout.h"
#include "pumping_box_orders.h"
#include "pumping_shared.h"

#if defined(__x86_64__) || defined(_M_X64)
#define PUMPING_BOX_PROCESSOR "x86_64"
#elif defined(__aarch64__) || defined(_M_ARM64)
#define PUMPING_BOX_PROCESSOR "aarch64"
#elif defined(__arm__)
#define PUMPING_BOX_PROCESSOR "arm"
#elif defined(__riscv)
#define PUMPING_BOX_PROCESSOR "riscv"
#else
#define PUMPING_BOX_PROCESSOR "other"
#endif

#if defined(__VERSION__)
#define PUMPING_BOX_COMPILER __VERSION__
#else
#define PUMPING_BOX_COMPILER "unknown"
#endif

/* ---- The ring. One byte stays free, so that a full ring differs from an empty one. ---- */

static unsigned box_waiting(const pumping_box *box)
{
    const unsigned written = pumping_shared_load(&box->written), read = pumping_shared_load(&box->read);
    return written >= read ? written - read : written + box->size - read;
}

static PUMPING_ONE_COPY unsigned box_append(pumping_box *box, unsigned at, const void *bytes, size_t size)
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

size_t pumping_box_read(pumping_box *box, uint8_t *bytes, size_t room)
{
    const size_t waiting = box_waiting(box), count = waiting < room ? waiting : room;
    if (count > 0) {
        const size_t at = pumping_shared_load(&box->read), to_end = box->size - at;
        memcpy(bytes, box->ring + at, count < to_end ? count : to_end);
        if (count > to_end) {
            memcpy(bytes + to_end, box->ring, count - to_end);
        }
        pumping_shared_store(&box->read, (unsigned)(count < to_end ? at + count : count - to_end));
    }
    return count;
}

/* ---- Frames ---- */

/*
 * `frame` has room for the head, and then holds the payload up to `end`. The rest of the payload
 * is `more`. The frame is written whole or not at all.
 */
static PUMPING_ONE_COPY bool box_write(pumping_box *box, uint8_t kind, uint8_t *frame, const uint8_t *end,
    const void *more, size_t more_size)
{
    const size_t size = (size_t)(end - frame), payload = size - PUMPING_BOX_HEAD_SIZE + more_size;
    if (payload > UINT16_MAX ||
        size + more_size + PUMPING_CHECKSUM_SIZE >= box->size - box_waiting(box)) {
        return false;
    }
    uint8_t *to = pumping_bytes_put_u16(frame, PUMPING_BOX_SYNC);
    to = pumping_bytes_put_u8(pumping_bytes_put_u8(to, kind), box->calls);
    pumping_bytes_put_u32(pumping_bytes_put_u16(to, (uint16_t)payload), box->steps);
    uint32_t checksum = pumping_bytes_checksum(0, frame, size);
    unsigned at = box_append(box, pumping_shared_load(&box->written), frame, size);
    if (more_size > 0) {
        checksum = pumping_bytes_checksum(checksum, more, more_size);
        at = box_append(box, at, more, more_size);
    }
    uint8_t seal[PUMPING_CHECKSUM_SIZE];
    pumping_bytes_put_u32(seal, checksum);
    pumping_shared_store(&box->written, box_append(box, at, seal, sizeof seal));
    return true;
}

/* A replay cannot cross a lost call, so a new starting state is then due. */
static PUMPING_ONE_COPY void box_write_call(pumping_box *box, uint8_t kind, uint8_t *frame,
    const uint8_t *end, const void *more, size_t more_size)
{
    if (!box_write(box, kind, frame, end, more, more_size)) {
        box->lost++;
        pumping_box_mark(box);
    }
    box->calls++;
}

/* ---- Headers and starting states ---- */

/* The operands are volatile, so that the processor answers and not the compiler. */
static PUMPING_RARE uint8_t box_arithmetic(void)
{
    const volatile pumping_real above_one = 1 + PUMPING_EPSILON;
    const volatile pumping_real least = PUMPING_SINGLE_PRECISION ? (pumping_real)FLT_MIN : (pumping_real)DBL_MIN;
    const volatile pumping_real subnormal = least / 2;
    const bool fuses = above_one * above_one - (1 + 2 * PUMPING_EPSILON) > 0;
    return (uint8_t)((fuses ? PUMPING_BOX_FUSES : 0) | (subnormal > 0 ? 0 : PUMPING_BOX_FLUSHES));
}

static PUMPING_RARE PUMPING_ONE_COPY bool box_write_header(pumping_box *box)
{
    static const char text[] =
        PUMPING_BOX_DESCRIPTION "processor=" PUMPING_BOX_PROCESSOR "\ncompiler=" PUMPING_BOX_COMPILER;
    uint8_t frame[PUMPING_BOX_HEAD_SIZE + PUMPING_BOX_HEADER_SIZE];
    uint8_t *to = pumping_bytes_put_u16(frame + PUMPING_BOX_HEAD_SIZE, PUMPING_BOX_FORMAT);
    to = pumping_bytes_put_u8(pumping_bytes_put_u32(to, PUMPING_BUILD_ID), (uint8_t)sizeof(pumping_real));
    to = pumping_bytes_put_u32(pumping_bytes_put_u8(to, box_arithmetic()), (uint32_t)PUMPING_BOX_STATE_SIZE);
    return box_write(box, PUMPING_BOX_HEADER, frame, to, text, sizeof text - 1);
}

/* What another thread may be writing is left out. The next step's frames hold that. */
static PUMPING_RARE PUMPING_ONE_COPY void box_copy_state(pumping_box *box, const pumping_controller *controller)
{
#define PUMPING_BOX_SPAN(member) {offsetof(pumping_controller, member), sizeof controller->member},
    static const size_t shared[][2] = {PUMPING_BOX_SHARED(PUMPING_BOX_SPAN)};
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

static void box_write_slice(pumping_box *box)
{
    const uint32_t offset = (uint32_t)PUMPING_BOX_STATE_SIZE - box->unsent;
    const uint32_t size = box->unsent < PUMPING_BOX_SLICE ? box->unsent : PUMPING_BOX_SLICE;
    uint8_t frame[PUMPING_BOX_HEAD_SIZE + sizeof offset];
    const uint8_t *end = pumping_bytes_put_u32(frame + PUMPING_BOX_HEAD_SIZE, offset);
    if (box_write(box, PUMPING_BOX_STATE, frame, end, (const uint8_t *)&box->start + offset, size)) {
        box->unsent -= size;
    }
}

/*
 * The state has to be copied at one moment, so that waits for a step with time to spare. Sending it
 * is spread over the following ones, and leaves half of the ring to the calls.
 */
static void box_keep_up(pumping_box *box, const pumping_controller *controller, const pumping_output *output)
{
    box->age += box->age < UINT32_MAX;
    if (box_waiting(box) > box->size / 2) {
        return;
    }
    if (box->unsent > 0) {
        box_write_slice(box);
    } else if (box->age > box->interval) {
        const bool is_light = output->iterations == 0 && !(output->status & PUMPING_WORK_DEFERRED);
        if ((is_light || box->age - box->interval > PUMPING_BOX_PATIENCE) && box_write_header(box)) {
            box_copy_state(box, controller);
            box->unsent = (uint32_t)PUMPING_BOX_STATE_SIZE;
            box->age = 0;
        }
    }
}

void pumping_box_mark(pumping_box *box)
{
    box->age = box->age > box->interval ? box->age : box->interval;
    box->unsent = 0;
}

/* ---- The controller's calls ---- */

/* All calls that take parameters share one layout. `parameters` may be NULL. */
static PUMPING_RARE PUMPING_ONE_COPY void box_write_parameters(
    pumping_box *box, uint8_t kind, pumping_status result, bool adapt, const pumping_parameters *parameters)
{
    uint8_t frame[PUMPING_BOX_HEAD_SIZE + sizeof result + 1 + sizeof *parameters];
    uint8_t *to = pumping_bytes_put_u8(pumping_bytes_put_u32(frame + PUMPING_BOX_HEAD_SIZE, result), adapt);
    if (parameters != NULL) {
        pumping_real values[PUMPING_PARAMETERS];
        memcpy(values, parameters, sizeof values);
        for (int i = 0; i < PUMPING_PARAMETERS; i++) {
            to = pumping_bytes_put_real(to, values[i]);
        }
    }
    box_write_call(box, kind, frame, to, NULL, 0);
}

static PUMPING_RARE PUMPING_ONE_COPY void box_write_post(pumping_box *box, const pumping_controller *controller)
{
    pumping_real values[PUMPING_PARAMETERS];
    for (int i = 0; i < PUMPING_PARAMETERS; i++) {
        values[i] = controller->mailbox.value[i];
    }
    pumping_parameters posted;
    memcpy(&posted, values, sizeof posted);
    box_write_parameters(box, PUMPING_BOX_POST_PARAMETERS, PUMPING_OK, false, &posted);
}

void pumping_box_step(pumping_box *box, pumping_controller *controller, const pumping_input *input, pumping_output *output)
{
    /* A post that arrives from here on waits for the next step, which then records it. */
    if (pumping_shared_load(&controller->mailbox.is_full)) {
        box_write_post(box, controller);
    } else {
        controller->mailbox.is_shut = true;
    }
    /* The step takes what was packed, whatever an interrupt or a DMA does to `input` meanwhile. */
    const pumping_input taken = *input;
    pumping_step(controller, &taken, output);
    controller->mailbox.is_shut = false;

    uint8_t frame[PUMPING_BOX_HEAD_SIZE + PUMPING_BOX_ORDERS_SIZE + sizeof taken + sizeof *output];
    uint8_t *to = pumping_box_put_orders(frame + PUMPING_BOX_HEAD_SIZE, controller);
    to = pumping_box_put_output(pumping_box_put_input(to, &taken), output);
    box_write_call(box, PUMPING_BOX_STEP, frame, to, NULL, 0);
    box->steps++;
    box_keep_up(box, controller, output);
}

PUMPING_RARE pumping_status pumping_box_init(pumping_box *box, pumping_controller *controller, uint8_t *ring, size_t size)
{
    memset(box, 0, sizeof *box);
    box->interval = PUMPING_BOX_INTERVAL;
    box->ring = ring;
    box->size = size < INT_MAX ? (unsigned)size : INT_MAX;
    const pumping_status result = pumping_init(controller);
    if (!box_write_header(box)) {
        pumping_box_mark(box);
    }
    box_write_parameters(box, PUMPING_BOX_INIT, result, PUMPING_ADAPT, NULL);
    return result;
}

PUMPING_RARE pumping_status pumping_box_reset(
    pumping_box *box, pumping_controller *controller, const pumping_parameters *parameters, bool adapt)
{
    const pumping_status result = pumping_reset(controller, parameters, adapt);
    box_write_parameters(box, PUMPING_BOX_RESET, result, adapt, parameters);
    return result;
}

PUMPING_RARE pumping_status pumping_box_set_parameters(
    pumping_box *box, pumping_controller *controller, const pumping_parameters *parameters)
{
    const pumping_status result = pumping_set_parameters(controller, parameters);
    box_write_parameters(box, PUMPING_BOX_SET_PARAMETERS, result, false, parameters);
    return result;
}

/* A refusal has changed nothing, so its bytes are left out. */
static PUMPING_RARE PUMPING_ONE_COPY void box_write_restore(
    pumping_box *box, pumping_restore_result result, const uint8_t *saved, pumping_real elapsed)
{
    uint8_t frame[PUMPING_BOX_HEAD_SIZE + sizeof(uint32_t) + sizeof elapsed];
    const uint8_t *end =
        pumping_bytes_put_real(pumping_bytes_put_u32(frame + PUMPING_BOX_HEAD_SIZE, (uint32_t)result), elapsed);
    box_write_call(
        box, PUMPING_BOX_RESTORE, frame, end, saved, result == PUMPING_RESTORED ? PUMPING_SAVED_SIZE : 0);
}

PUMPING_RARE pumping_restore_result pumping_box_restore(
    pumping_box *box, pumping_controller *controller, const uint8_t *saved, size_t size, pumping_real elapsed)
{
    const pumping_restore_result result = pumping_restore(controller, saved, size, elapsed);
    box_write_restore(box, result, saved, elapsed);
    return result;
}

PUMPING_RARE pumping_restore_result pumping_box_restore_from_slots(
    pumping_box *box, pumping_controller *controller, pumping_slots *slots, pumping_real elapsed)
{
    const pumping_restore_result result = pumping_restore_from_slots(controller, slots, elapsed);
    /* The slot that was taken is now the newest. */
    box_write_restore(box, result, slots->slot[pumping_shared_load(&slots->newest) & 1u], elapsed);
    return result;
}
