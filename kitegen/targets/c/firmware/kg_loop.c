#include "kg_loop.h"

#include "../kg_bytes.h"
#include "kg_loop_protocol.h"

/* Where a frame holds what. Its checksum comes last. */
enum { AT_VERSION, AT_KIND, AT_SEQUENCE, AT_CONTENT };

#ifdef KG_LOOP_BLACK_BOX
#define CALL(loop, name, ...) kg_box_##name(&(loop)->box, __VA_ARGS__)
#define INIT(loop, controller) CALL(loop, init, controller, (loop)->ring, sizeof((loop)->ring))
#else
#define CALL(loop, name, ...) kg_##name(__VA_ARGS__)
#define INIT(loop, controller) kg_init(controller)
#endif

/* ---- Frames ---- */

static void put(kg_loop *loop, const void *content, size_t size)
{
    const uint8_t *bytes = content;
    loop->checksum = kg_bytes_checksum(loop->checksum, bytes, size);
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] == KG_LOOP_END || bytes[i] == KG_LOOP_ESCAPE) {
            kg_uart_write(KG_LOOP_ESCAPE);
            kg_uart_write(bytes[i] == KG_LOOP_END ? KG_LOOP_ESCAPED_END : KG_LOOP_ESCAPED_ESCAPE);
        } else {
            kg_uart_write(bytes[i]);
        }
    }
}

static void put_number(kg_loop *loop, uint32_t number)
{
    uint8_t bytes[sizeof number];
    kg_bytes_put_u32(bytes, number);
    put(loop, bytes, sizeof bytes);
}

/* The first END cuts off whatever the line has carried before, such as a boot loader's text. */
static void begin_frame(kg_loop *loop, uint8_t kind)
{
    const uint8_t head[AT_CONTENT] = {KG_LOOP_VERSION, kind, loop->sequence};
    kg_uart_write(KG_LOOP_END);
    loop->checksum = 0;
    put(loop, head, sizeof head);
}

static void end_frame(kg_loop *loop)
{
    put_number(loop, loop->checksum);
    kg_uart_write(KG_LOOP_END);
}

/* Returns the size of the next frame. One that is too long for the buffer is cut short. */
static size_t read_frame(kg_loop *loop)
{
    size_t size = 0;
    bool is_escaped = false;
    for (uint8_t byte = kg_uart_read(); byte != KG_LOOP_END || size == 0; byte = kg_uart_read()) {
        if (byte != KG_LOOP_END && byte != KG_LOOP_ESCAPE && size < sizeof loop->frame) {
            const uint8_t meant = byte == KG_LOOP_ESCAPED_END ? KG_LOOP_END : KG_LOOP_ESCAPE;
            loop->frame[size++] = is_escaped ? meant : byte;
        }
        is_escaped = byte == KG_LOOP_ESCAPE;
    }
    return size;
}

/* ---- Answers ---- */

static void send_black_box(kg_loop *loop)
{
#ifdef KG_LOOP_BLACK_BOX
    uint8_t bytes[256];
    for (size_t size; (size = kg_box_read(&loop->box, bytes, sizeof bytes)) > 0;) {
        kg_loop_record(loop, bytes, size);
    }
#else
    (void)loop;
#endif
}

static void refuse(kg_loop *loop, uint8_t reason)
{
    begin_frame(loop, KG_LOOP_REFUSAL);
    put(loop, &reason, sizeof reason);
    end_frame(loop);
}

static void send_identity(kg_loop *loop)
{
    const kg_real one = 1; /* It shows the precision and the byte order. */
    begin_frame(loop, KG_LOOP_HELLO);
    put_number(loop, KG_BUILD_ID);
    put_number(loop, sizeof(kg_input));
    put_number(loop, sizeof(kg_output));
    put_number(loop, sizeof(kg_parameters));
    put_number(loop, sizeof(kg_plan));
    put_number(loop, loop->calibration);
    put(loop, &one, sizeof one);
    end_frame(loop);
}

static void put_parameters(kg_loop *loop, const kg_controller *controller)
{
    const kg_parameters parameters = kg_get_parameters(controller);
    put(loop, &parameters, sizeof parameters);
}

static void send_path(kg_loop *loop, const kg_controller *controller)
{
#define PUT_MEMBER(member) \
    put(loop, #member, sizeof #member); \
    put_number(loop, sizeof controller->member); \
    put(loop, &controller->member, sizeof controller->member);
    begin_frame(loop, KG_LOOP_GET_PATH);
    KG_LOOP_PATH_MEMBERS(PUT_MEMBER);
    end_frame(loop);
#undef PUT_MEMBER
}

static void send_plan(kg_loop *loop, const kg_controller *controller)
{
    kg_plan plan;
    begin_frame(loop, KG_LOOP_GET_PLAN);
    if (kg_get_plan(controller, &plan)) {
        put(loop, &plan, sizeof plan);
    }
    end_frame(loop);
}

/* The request has been read, so its buffer is free. */
static void send_saved(kg_loop *loop, const kg_controller *controller)
{
    const kg_status status = kg_save(controller, loop->frame);
    begin_frame(loop, KG_LOOP_SAVE);
    put_number(loop, status);
    put(loop, loop->frame, KG_SAVED_SIZE);
    end_frame(loop);
}

/* ---- Requests ---- */

/* Whether this build knows a request of this kind, with content of this size. */
static bool is_known(uint8_t kind, size_t size)
{
    switch (kind) {
    case KG_LOOP_HELLO:
    case KG_LOOP_GET_PATH:
    case KG_LOOP_GET_PLAN:
    case KG_LOOP_INIT:
    case KG_LOOP_SAVE:
        return size == 0;
    case KG_LOOP_RESTORE:
        return size == sizeof(kg_real) + KG_SAVED_SIZE;
    case KG_LOOP_STEP:
        return size == sizeof(kg_input);
    case KG_LOOP_RESET:
        return size == sizeof(kg_parameters) + 1;
    case KG_LOOP_SET_PARAMETERS:
    case KG_LOOP_POST_PARAMETERS:
        return size == sizeof(kg_parameters);
    case KG_LOOP_SET_MODE:
#if KG_HAS_WINCH
    case KG_LOOP_SET_WINCH:
#endif
        return size == 1;
    default:
        return false;
    }
}

/* Every call but the step that changes the controller is made here. */
static uint32_t change(kg_loop *loop, kg_controller *controller, uint8_t kind)
{
    const uint8_t *content = &loop->frame[AT_CONTENT];
    kg_parameters parameters;
    memcpy(&parameters, content, sizeof parameters);
    switch (kind) {
    case KG_LOOP_RESET:
        return CALL(loop, reset, controller, &parameters, content[sizeof parameters] != 0);
    case KG_LOOP_SET_PARAMETERS:
        return CALL(loop, set_parameters, controller, &parameters);
    case KG_LOOP_RESTORE: {
        const kg_real elapsed = kg_bytes_take_real(&content);
        return (uint32_t)CALL(loop, restore, controller, content, KG_SAVED_SIZE, elapsed);
    }
    case KG_LOOP_POST_PARAMETERS:
        return kg_post_parameters(controller, &parameters);
    case KG_LOOP_SET_MODE:
        return kg_set_mode(controller, content[0]);
#if KG_HAS_WINCH
    case KG_LOOP_SET_WINCH:
        return kg_set_winch(controller, content[0] != 0);
#endif
    default: /* KG_LOOP_INIT. The board may have flown before. */
        kg_free(controller);
        return INIT(loop, controller);
    }
}

static void answer(kg_loop *loop, kg_controller *controller, uint8_t kind)
{
    if (kind == KG_LOOP_HELLO) {
        send_identity(loop);
    } else if (kind == KG_LOOP_GET_PATH) {
        send_path(loop, controller);
    } else if (kind == KG_LOOP_GET_PLAN) {
        send_plan(loop, controller);
    } else if (kind == KG_LOOP_SAVE) {
        send_saved(loop, controller);
    } else {
        const uint32_t result = change(loop, controller, kind);
        send_black_box(loop);
        begin_frame(loop, kind);
        put_number(loop, result);
        put_parameters(loop, controller);
        end_frame(loop);
    }
}

void kg_loop_receive(kg_loop *loop, kg_controller *controller, kg_input *input)
{
    for (;;) {
        const size_t size = read_frame(loop);
        const uint8_t kind = loop->frame[AT_KIND];
        loop->sequence = loop->frame[AT_SEQUENCE];
        if (size < AT_CONTENT + KG_CHECKSUM_SIZE || !kg_bytes_are_intact(loop->frame, size)) {
            refuse(loop, KG_LOOP_SPOILT_FRAME);
        } else if (loop->frame[AT_VERSION] != KG_LOOP_VERSION) {
            refuse(loop, KG_LOOP_OTHER_VERSION);
        } else if (!is_known(kind, size - AT_CONTENT - KG_CHECKSUM_SIZE)) {
            refuse(loop, KG_LOOP_UNKNOWN_REQUEST);
        } else if (kind != KG_LOOP_STEP) {
            answer(loop, controller, kind);
        } else {
            memcpy(input, &loop->frame[AT_CONTENT], sizeof *input);
            return;
        }
    }
}

void kg_loop_send(
    kg_loop *loop, const kg_controller *controller, const kg_output *output, uint32_t ticks)
{
    send_black_box(loop);
    begin_frame(loop, KG_LOOP_STEP);
    put_number(loop, ticks);
    put(loop, output, sizeof *output);
    put_parameters(loop, controller);
#if KG_HAS_GENERAL
    const kg_states states = kg_get_states(controller);
    put(loop, &states, sizeof states);
#endif
    end_frame(loop);
}

void kg_loop_record(kg_loop *loop, const uint8_t *bytes, size_t size)
{
    if (size > 0) {
        begin_frame(loop, KG_LOOP_RECORD);
        put(loop, bytes, size);
        end_frame(loop);
    }
}
