#include "autopilot_box.h"

#include "autopilot_box_layout.h"
#include "autopilot_box_orders.h"
#include "autopilot_shared.h"

#if defined(__x86_64__) || defined(_M_X64)
#define AUTOPILOT_BOX_PROCESSOR "x86_64"
#elif defined(__aarch64__) || defined(_M_ARM64)
#define AUTOPILOT_BOX_PROCESSOR "aarch64"
#elif defined(__arm__)
#define AUTOPILOT_BOX_PROCESSOR "arm"
#elif defined(__riscv)
#define AUTOPILOT_BOX_PROCESSOR "riscv"
#else
#define AUTOPILOT_BOX_PROCESSOR "other"
#endif

#if defined(__VERSION__)
#define AUTOPILOT_BOX_COMPILER __VERSION__
#else
#define AUTOPILOT_BOX_COMPILER "unknown"
#endif

/* ---- The ring. One byte stays free, so that a full ring differs from an empty one. ---- */

static unsigned box_waiting(const autopilot_box *box)
{
    const unsigned written = autopilot_shared_load(&box->written), read = autopilot_shared_load(&box->read);
    return written >= read ? written - read : written + box->size - read;
}

static AUTOPILOT_ONE_COPY unsigned box_append(autopilot_box *box, unsigned at, const void *bytes, size_t size)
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

size_t autopilot_box_read(autopilot_box *box, uint8_t *bytes, size_t room)
{
    const size_t waiting = box_waiting(box), count = waiting < room ? waiting : room;
    if (count > 0) {
        const size_t at = autopilot_shared_load(&box->read), to_end = box->size - at;
        memcpy(bytes, box->ring + at, count < to_end ? count : to_end);
        if (count > to_end) {
            memcpy(bytes + to_end, box->ring, count - to_end);
        }
        autopilot_shared_store(&box->read, (unsigned)(count < to_end ? at + count : count - to_end));
    }
    return count;
}

/* ---- Frames ---- */

/*
 * `frame` has room for the head, and then holds the payload up to `end`. The rest of the payload
 * is `more`. The frame is written whole or not at all.
 */
static AUTOPILOT_ONE_COPY bool box_write(autopilot_box *box, uint8_t kind, uint8_t *frame, const uint8_t *end,
    const void *more, size_t more_size)
{
    const size_t size = (size_t)(end - frame), payload = size - AUTOPILOT_BOX_HEAD_SIZE + more_size;
    if (payload > UINT16_MAX ||
        size + more_size + AUTOPILOT_CHECKSUM_SIZE >= box->size - box_waiting(box)) {
        return false;
    }
    uint8_t *to = autopilot_bytes_put_u16(frame, AUTOPILOT_BOX_SYNC);
    to = autopilot_bytes_put_u8(autopilot_bytes_put_u8(to, kind), box->calls);
    autopilot_bytes_put_u32(autopilot_bytes_put_u16(to, (uint16_t)payload), box->steps);
    uint32_t checksum = autopilot_bytes_checksum(0, frame, size);
    unsigned at = box_append(box, autopilot_shared_load(&box->written), frame, size);
    if (more_size > 0) {
        checksum = autopilot_bytes_checksum(checksum, more, more_size);
        at = box_append(box, at, more, more_size);
    }
    uint8_t seal[AUTOPILOT_CHECKSUM_SIZE];
    autopilot_bytes_put_u32(seal, checksum);
    autopilot_shared_store(&box->written, box_append(box, at, seal, sizeof seal));
    return true;
}

/* A replay cannot cross a lost call, so a new starting state is then due. */
static AUTOPILOT_ONE_COPY void box_write_call(autopilot_box *box, uint8_t kind, uint8_t *frame,
    const uint8_t *end, const void *more, size_t more_size)
{
    if (!box_write(box, kind, frame, end, more, more_size)) {
        box->lost++;
        autopilot_box_mark(box);
    }
    box->calls++;
}

/* ---- Headers and starting states ---- */

/* The operands are volatile, so that the processor answers and not the compiler. */
static AUTOPILOT_RARE uint8_t box_arithmetic(void)
{
    const volatile autopilot_real above_one = 1 + AUTOPILOT_EPSILON;
    const volatile autopilot_real least = AUTOPILOT_SINGLE_PRECISION ? (autopilot_real)FLT_MIN : (autopilot_real)DBL_MIN;
    const volatile autopilot_real subnormal = least / 2;
    const bool fuses = above_one * above_one - (1 + 2 * AUTOPILOT_EPSILON) > 0;
    return (uint8_t)((fuses ? AUTOPILOT_BOX_FUSES : 0) | (subnormal > 0 ? 0 : AUTOPILOT_BOX_FLUSHES));
}

static AUTOPILOT_RARE AUTOPILOT_ONE_COPY bool box_write_header(autopilot_box *box)
{
    static const char text[] =
        AUTOPILOT_BOX_DESCRIPTION "processor=" AUTOPILOT_BOX_PROCESSOR "\ncompiler=" AUTOPILOT_BOX_COMPILER;
    uint8_t frame[AUTOPILOT_BOX_HEAD_SIZE + AUTOPILOT_BOX_HEADER_SIZE];
    uint8_t *to = autopilot_bytes_put_u16(frame + AUTOPILOT_BOX_HEAD_SIZE, AUTOPILOT_BOX_FORMAT);
    to = autopilot_bytes_put_u8(autopilot_bytes_put_u32(to, AUTOPILOT_BUILD_ID), (uint8_t)sizeof(autopilot_real));
    to = autopilot_bytes_put_u32(autopilot_bytes_put_u8(to, box_arithmetic()), (uint32_t)AUTOPILOT_BOX_STATE_SIZE);
    return box_write(box, AUTOPILOT_BOX_HEADER, frame, to, text, sizeof text - 1);
}

/* What another thread may be writing is left out. The next step's frames hold that. */
static AUTOPILOT_RARE AUTOPILOT_ONE_COPY void box_copy_state(autopilot_box *box, const autopilot_controller *controller)
{
#define AUTOPILOT_BOX_SPAN(member) {offsetof(autopilot_controller, member), sizeof controller->member},
    static const size_t shared[][2] = {AUTOPILOT_BOX_SHARED(AUTOPILOT_BOX_SPAN)};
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

static void box_write_slice(autopilot_box *box)
{
    const uint32_t offset = (uint32_t)AUTOPILOT_BOX_STATE_SIZE - box->unsent;
    const uint32_t size = box->unsent < AUTOPILOT_BOX_SLICE ? box->unsent : AUTOPILOT_BOX_SLICE;
    uint8_t frame[AUTOPILOT_BOX_HEAD_SIZE + sizeof offset];
    const uint8_t *end = autopilot_bytes_put_u32(frame + AUTOPILOT_BOX_HEAD_SIZE, offset);
    if (box_write(box, AUTOPILOT_BOX_STATE, frame, end, (const uint8_t *)&box->start + offset, size)) {
        box->unsent -= size;
    }
}

/*
 * The state has to be copied at one moment, so that waits for a step with time to spare. Sending it
 * is spread over the following ones, and leaves half of the ring to the calls.
 */
static void box_keep_up(autopilot_box *box, const autopilot_controller *controller, const autopilot_output *output)
{
    box->age += box->age < UINT32_MAX;
    if (box_waiting(box) > box->size / 2) {
        return;
    }
    if (box->unsent > 0) {
        box_write_slice(box);
    } else if (box->age > box->interval) {
        const bool is_light = output->iterations == 0 && !(output->status & AUTOPILOT_WORK_DEFERRED);
        if ((is_light || box->age - box->interval > AUTOPILOT_BOX_PATIENCE) && box_write_header(box)) {
            box_copy_state(box, controller);
            box->unsent = (uint32_t)AUTOPILOT_BOX_STATE_SIZE;
            box->age = 0;
        }
    }
}

void autopilot_box_mark(autopilot_box *box)
{
    box->age = box->age > box->interval ? box->age : box->interval;
    box->unsent = 0;
}

/* ---- The controller's calls ---- */

/* All calls that take parameters share one layout. `parameters` may be NULL. */
static AUTOPILOT_RARE AUTOPILOT_ONE_COPY void box_write_parameters(
    autopilot_box *box, uint8_t kind, autopilot_status result, bool adapt, const autopilot_parameters *parameters)
{
    uint8_t frame[AUTOPILOT_BOX_HEAD_SIZE + sizeof result + 1 + sizeof *parameters];
    uint8_t *to = autopilot_bytes_put_u8(autopilot_bytes_put_u32(frame + AUTOPILOT_BOX_HEAD_SIZE, result), adapt);
    if (parameters != NULL) {
        autopilot_real values[AUTOPILOT_PARAMETERS];
        memcpy(values, parameters, sizeof values);
        for (int i = 0; i < AUTOPILOT_PARAMETERS; i++) {
            to = autopilot_bytes_put_real(to, values[i]);
        }
    }
    box_write_call(box, kind, frame, to, NULL, 0);
}

static AUTOPILOT_RARE AUTOPILOT_ONE_COPY void box_write_post(autopilot_box *box, const autopilot_controller *controller)
{
    autopilot_real values[AUTOPILOT_PARAMETERS];
    for (int i = 0; i < AUTOPILOT_PARAMETERS; i++) {
        values[i] = controller->mailbox.value[i];
    }
    autopilot_parameters posted;
    memcpy(&posted, values, sizeof posted);
    box_write_parameters(box, AUTOPILOT_BOX_POST_PARAMETERS, AUTOPILOT_OK, false, &posted);
}

void autopilot_box_step(autopilot_box *box, autopilot_controller *controller, const autopilot_input *input, autopilot_output *output)
{
    /* A post that arrives from here on waits for the next step, which then records it. */
    if (autopilot_shared_load(&controller->mailbox.is_full)) {
        box_write_post(box, controller);
    } else {
        controller->mailbox.is_shut = true;
    }
    /* The step takes what was packed, whatever an interrupt or a DMA does to `input` meanwhile. */
    const autopilot_input taken = *input;
    autopilot_step(controller, &taken, output);
    controller->mailbox.is_shut = false;

    uint8_t frame[AUTOPILOT_BOX_HEAD_SIZE + AUTOPILOT_BOX_ORDERS_SIZE + sizeof taken + sizeof *output];
    uint8_t *to = autopilot_box_put_orders(frame + AUTOPILOT_BOX_HEAD_SIZE, controller);
    to = autopilot_box_put_output(autopilot_box_put_input(to, &taken), output);
    box_write_call(box, AUTOPILOT_BOX_STEP, frame, to, NULL, 0);
    box->steps++;
    box_keep_up(box, controller, output);
}

AUTOPILOT_RARE autopilot_status autopilot_box_init(autopilot_box *box, autopilot_controller *controller, uint8_t *ring, size_t size)
{
    memset(box, 0, sizeof *box);
    box->interval = AUTOPILOT_BOX_INTERVAL;
    box->ring = ring;
    box->size = size < INT_MAX ? (unsigned)size : INT_MAX;
    const autopilot_status result = autopilot_init(controller);
    if (!box_write_header(box)) {
        autopilot_box_mark(box);
    }
    box_write_parameters(box, AUTOPILOT_BOX_INIT, result, AUTOPILOT_ADAPT, NULL);
    return result;
}

AUTOPILOT_RARE autopilot_status autopilot_box_reset(
    autopilot_box *box, autopilot_controller *controller, const autopilot_parameters *parameters, bool adapt)
{
    const autopilot_status result = autopilot_reset(controller, parameters, adapt);
    box_write_parameters(box, AUTOPILOT_BOX_RESET, result, adapt, parameters);
    return result;
}

AUTOPILOT_RARE autopilot_status autopilot_box_set_parameters(
    autopilot_box *box, autopilot_controller *controller, const autopilot_parameters *parameters)
{
    const autopilot_status result = autopilot_set_parameters(controller, parameters);
    box_write_parameters(box, AUTOPILOT_BOX_SET_PARAMETERS, result, false, parameters);
    return result;
}

/* A refusal has changed nothing, so its bytes are left out. */
static AUTOPILOT_RARE AUTOPILOT_ONE_COPY void box_write_restore(
    autopilot_box *box, autopilot_restore_result result, const uint8_t *saved, autopilot_real elapsed)
{
    uint8_t frame[AUTOPILOT_BOX_HEAD_SIZE + sizeof(uint32_t) + sizeof elapsed];
    const uint8_t *end =
        autopilot_bytes_put_real(autopilot_bytes_put_u32(frame + AUTOPILOT_BOX_HEAD_SIZE, (uint32_t)result), elapsed);
    box_write_call(
        box, AUTOPILOT_BOX_RESTORE, frame, end, saved, result == AUTOPILOT_RESTORED ? AUTOPILOT_SAVED_SIZE : 0);
}

AUTOPILOT_RARE autopilot_restore_result autopilot_box_restore(
    autopilot_box *box, autopilot_controller *controller, const uint8_t *saved, size_t size, autopilot_real elapsed)
{
    const autopilot_restore_result result = autopilot_restore(controller, saved, size, elapsed);
    box_write_restore(box, result, saved, elapsed);
    return result;
}

AUTOPILOT_RARE autopilot_restore_result autopilot_box_restore_from_slots(
    autopilot_box *box, autopilot_controller *controller, autopilot_slots *slots, autopilot_real elapsed)
{
    const autopilot_restore_result result = autopilot_restore_from_slots(controller, slots, elapsed);
    /* The slot that was taken is now the newest. */
    box_write_restore(box, result, slots->slot[autopilot_shared_load(&slots->newest) & 1u], elapsed);
    return result;
}
