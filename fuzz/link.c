/*
 * Fuzzes the ground link. An input is a script of raw bytes, of well-formed frames with any
 * payload, and of samples. Beyond what the sanitizers see, it checks that:
 * - with signing on, only a fresh frame with the right key changes the controller;
 * - the parameters stay within their bounds;
 * - all that is sent is whole, sound frames that fit the room.
 */
#include <stdio.h>
#include <stdlib.h>

#include "kg_mavlink.h"
#include "kg_model.h"

#define CHECK(condition) \
    do { \
        if (!(condition)) { \
            fprintf(stderr, "line %d: %s\n", __LINE__, #condition); \
            abort(); \
        } \
    } while (0)

enum { RAW, UNSIGNED, VERSION_1, WRONG_KEY, SIGNED, REPEAT, SAMPLES, RESET, ACTIONS };

static const mavlink_msg_entry_t KINDS[] = MAVLINK_MESSAGE_CRCS;
static const uint8_t KEY[KG_LINK_KEY_SIZE] = {1, 2, 3};

static kg_controller fresh, controller, before;
static kg_link link;
static bool signs;
static const uint8_t *script;
static size_t left;

static uint8_t next(void)
{
    return left > 0 ? (left--, *script++) : 0;
}

/* The copy on the heap is exactly as long as the bytes, so that a read beyond them is seen. */
static void receive(const uint8_t *bytes, size_t count, bool may_act)
{
    uint8_t *copy = memcpy(malloc(count + (count == 0)), bytes, count);
    const bool is_guarded = signs && !may_act;
    const kg_link_parameters asked = link.parameters;
    const kg_link_orders orders = link.orders;
    if (is_guarded) {
        memcpy(&before, &controller, sizeof before);
    }
    const bool has_order = kg_link_receive(&link, &controller, copy, count);
    free(copy);
    if (is_guarded) {
        CHECK(!has_order && memcmp(&before, &controller, sizeof before) == 0);
        CHECK(memcmp(asked.tasks, link.parameters.tasks, sizeof asked.tasks) == 0);
        CHECK(orders.count == link.orders.count);
    }
}

static size_t make_frame(int action, uint8_t bytes[])
{
    const mavlink_msg_entry_t *kind = &KINDS[next() % (sizeof KINDS / sizeof *KINDS)];
    mavlink_message_t frame = {.msgid = kind->msgid};
    char *payload = _MAV_PAYLOAD_NON_CONST(&frame);
    const uint8_t shape = next();
    for (int i = 0; i < kind->max_msg_len; i++) {
        payload[i] = (char)next();
    }
    /* Chance alone would seldom hit our address or a parameter's name. */
    if (shape & 1) {
        payload[kind->target_system_ofs] = payload[kind->target_component_ofs] = 0;
    }
    if ((shape & 2) && kind->msgid == MAVLINK_MSG_ID_PARAM_SET) {
        memcpy(payload + offsetof(mavlink_param_set_t, param_id),
            kg_link_parameter_names[(shape >> 2) % KG_PARAMETERS], 16);
    }
    mavlink_signing_t signing = {.flags = MAVLINK_SIGNING_FLAG_SIGN_OUTGOING,
        .link_id = next(),
        .timestamp = kg_link_timestamp(&link) + 1};
    memcpy(signing.secret_key, KEY, sizeof KEY);
    signing.secret_key[31] = action == WRONG_KEY;
    mavlink_status_t status = {.signing = action >= WRONG_KEY ? &signing : NULL,
        .flags = action == VERSION_1 ? MAVLINK_STATUS_FLAG_OUT_MAVLINK1 : 0};
    mavlink_finalize_message_buffer(
        &frame, 255, 190, &status, kind->min_msg_len, kind->max_msg_len, kind->crc_extra);
    return mavlink_msg_to_send_buffer(bytes, &frame);
}

static void check_sent(const uint8_t bytes[], size_t size)
{
    mavlink_message_t frame;
    mavlink_status_t status = {0};
    for (size_t i = 0; i < size; i++) {
        const uint8_t framing = mavlink_frame_char_buffer(&frame, &status, bytes[i], NULL, NULL);
        CHECK(framing == MAVLINK_FRAMING_OK ||
            (framing == MAVLINK_FRAMING_INCOMPLETE &&
                status.parse_state > MAVLINK_PARSE_STATE_IDLE));
    }
    CHECK(status.parse_state <= MAVLINK_PARSE_STATE_IDLE);
}

/* Only the first sample has a step, which is dear. The others' outputs are the script's. */
static void pass_samples(int count)
{
    const kg_input input = {.theta = (kg_real)0.5, .line_length = 100};
    kg_output output;
    kg_step(&controller, &input, &output);
    const kg_parameters parameters = kg_get_parameters(&controller);
    CHECK(!(output.status & KG_BAD_PARAMETERS) && kg_model_admits(&parameters));
    const size_t room = (size_t)next() * 2;
    uint8_t *bytes = malloc(room + (room == 0));
    for (int i = 0; i < count; i++) {
        const size_t size = kg_link_send(&link, &controller, &input, &output, bytes, room);
        CHECK(size <= room);
        check_sent(bytes, size);
        if (i == 0) {
            output.status = 1u << next() % 32;
            output.more_status = 1u << next() % 32;
            output.mode = (int8_t)next();
        }
    }
    free(bytes);
}

static void start_link(const kg_link_settings *settings, uint64_t timestamp)
{
    kg_link_init(&link, settings);
    if (signs) {
        kg_link_sign(&link, KEY, timestamp);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bool is_initialised;
    if (!is_initialised) {
        is_initialised = true;
        CHECK(!(kg_init(&fresh) & KG_PATH_FAILED));
    }
    controller = fresh;
    script = data;
    left = size;
    const uint8_t choices = next();
    const kg_link_settings settings = {.parks_when_lost = choices & 2,
        .baud = choices & 4 ? 1200 : 0,
        .timeout_ms = choices & 8 ? 100 : 0};
    signs = choices & 1;
    start_link(&settings, 0);

    uint8_t frame[MAVLINK_MAX_PACKET_LEN], obeyed[MAVLINK_MAX_PACKET_LEN];
    size_t obeyed_size = 0;
    /* After raw bytes a sound frame may be swallowed, and then its repeat is the first to count. */
    bool is_in_step = true;
    while (left > 0) {
        const int action = next() % ACTIONS;
        if (action == RAW) {
            size_t count = next();
            count = count < left ? count : left;
            receive(script, count, !is_in_step && obeyed_size > 0);
            script += count;
            left -= count;
            is_in_step = false;
        } else if (action == SIGNED) {
            obeyed_size = make_frame(action, obeyed);
            receive(obeyed, obeyed_size, true);
        } else if (action == REPEAT) {
            receive(obeyed, obeyed_size, !is_in_step);
        } else if (action == SAMPLES) {
            pass_samples(next() % 128);
        } else if (action == RESET) {
            start_link(&settings, kg_link_timestamp(&link));
        } else {
            receive(frame, make_frame(action, frame), !is_in_step && obeyed_size > 0);
        }
    }
    return 0;
}
