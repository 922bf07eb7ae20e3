/*
 * Makes a black box's calls again, on the processor that it is linked for. replay/rerun.py writes
 * calls.bin, as records of a kind, a size and a payload, and reads the other files.
 */
#include <stdio.h>
#include <stdlib.h>

#include "kg_box.h"
#include "kg_box_layout.h"
#include "kg_box_orders.h"

enum { STEPS_PER_LINE = 100 };

static kg_controller controller;
static kg_box box;
static uint8_t payload[sizeof controller + UINT16_MAX];
static FILE *outputs, *results, *looks;
static kg_real ahead; /* s */
static bool has_strayed; /* since the last start */

/* A Cortex-M's start-up code names it. The timer is never started. */
void SysTick_Handler(void);
void SysTick_Handler(void)
{
}

static void fail(const char *cause)
{
    puts(cause);
    exit(1);
}

static FILE *opened(const char *name, const char *mode)
{
    FILE *file = fopen(name, mode);
    if (file == NULL || setvbuf(file, NULL, _IOFBF, 1 << 12) != 0) {
        fail("a file could not be opened");
    }
    return file;
}

static void put(FILE *file, const uint8_t *start, const uint8_t *end)
{
    if (fwrite(start, 1, (size_t)(end - start), file) != (size_t)(end - start)) {
        fail("a file could not be written");
    }
}

static void put_reals(FILE *file, const void *reals, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        kg_real value;
        uint8_t bytes[sizeof value] = {0};
        memcpy(&value, (const uint8_t *)reals + i * sizeof value, sizeof value);
        put(file, bytes, kg_bytes_put_real(bytes, value));
    }
}

/* Elsewhere it does nothing, which our own header then shows. */
static void flush_subnormals(void)
{
#if defined(__aarch64__)
    __asm__ volatile("msr fpcr, %0" : : "r"(1ul << 24));
#elif defined(__arm__) && defined(__ARM_FP)
    __asm__ volatile("vmsr fpscr, %0" : : "r"(1u << 24));
#elif defined(__SSE2__)
    const unsigned control = 0x9fc0u; /* the default, with FTZ and DAZ */
    __asm__ volatile("ldmxcsr %0" : : "m"(control));
#endif
}

/* The library's own header tells whether it is what the firmware ran. */
static void introduce(const uint8_t *from)
{
    if (kg_bytes_take_u8(&from) & KG_BOX_FLUSHES) {
        flush_subnormals();
    }
    ahead = kg_bytes_take_real(&from);
    static uint8_t ring[UINT16_MAX];
    kg_box_init(&box, &controller, ring, sizeof ring);
    FILE *file = opened("header.bin", "wb");
    put(file, payload, payload + kg_box_read(&box, payload, sizeof payload));
    fclose(file);
}

/* A replay that still agrees goes on from its own state, which proves more. */
static void start_from(const uint8_t *from, size_t size)
{
    if (size != 1 + sizeof controller) {
        fail("the starting state has another size than this library's controller");
    }
    if (kg_bytes_take_u8(&from) || has_strayed) {
        memcpy(&controller, from, sizeof controller);
        has_strayed = false;
    }
}

static void look(kg_real steering)
{
    const kg_parameters parameters = kg_get_parameters(&controller);
    put_reals(looks, &parameters, KG_PARAMETERS);
    kg_real state[KG_STATES];
    kg_forecast(&controller, 0, steering, state);
    put_reals(looks, state, KG_STATES);
    kg_forecast(&controller, ahead, steering, state);
    put_reals(looks, state, KG_STATES);
}

static void step(const uint8_t *from)
{
    const bool is_looked_at = kg_bytes_take_u8(&from);
    const kg_real sent = kg_bytes_take_real(&from);
    kg_box_take_orders(&from, &controller);
    kg_input input = {0};
    kg_box_take_input(&from, &input);
    kg_output output;
    kg_step(&controller, &input, &output);

    uint8_t bytes[sizeof output] = {0};
    const uint8_t *end = kg_box_put_output(bytes, &output);
    has_strayed = has_strayed || memcmp(bytes, from, (size_t)(end - bytes)) != 0;
    put(outputs, bytes, end);
    if (is_looked_at) {
        look(sent);
    }
}

static uint32_t call(uint8_t kind, const uint8_t *from, const uint8_t *end)
{
    if (kind == KG_BOX_RESTORE) {
        const kg_real elapsed = kg_bytes_take_real(&from);
        return (uint32_t)kg_restore(&controller, from, (size_t)(end - from), elapsed);
    }
    const bool adapt = kg_bytes_take_u8(&from);
    kg_real values[KG_PARAMETERS] = {0};
    int count = 0;
    while (from < end && count < KG_PARAMETERS) {
        values[count++] = kg_bytes_take_real(&from);
    }
    kg_parameters parameters;
    memcpy(&parameters, values, sizeof parameters);
    switch (kind) {
    case KG_BOX_INIT:
        has_strayed = false;
        kg_free(&controller);
        return kg_init(&controller);
    case KG_BOX_RESET:
        return kg_reset(&controller, count > 0 ? &parameters : NULL, adapt);
    case KG_BOX_SET_PARAMETERS:
        return kg_set_parameters(&controller, &parameters);
    default: /* A post is recorded for every step that finds it waiting. */
        return kg_post_parameters(&controller, &parameters) & ~KG_BUSY;
    }
}

int main(void)
{
    FILE *calls = opened("calls.bin", "rb");
    outputs = opened("outputs.bin", "wb");
    results = opened("results.bin", "wb");
    looks = opened("looks.bin", "wb");
    uint8_t head[1 + sizeof(uint32_t)] = {0};
    unsigned long steps = 0;
    while (fread(head, 1, sizeof head, calls) == sizeof head) {
        const uint8_t *from = head;
        const uint8_t kind = kg_bytes_take_u8(&from);
        const uint32_t size = kg_bytes_take_u32(&from);
        if (size > sizeof payload || fread(payload, 1, size, calls) != size) {
            fail("a call could not be read");
        }
        if (kind == KG_BOX_HEADER) {
            introduce(payload);
        } else if (kind == KG_BOX_STATE) {
            start_from(payload, size);
        } else if (kind == KG_BOX_STEP) {
            step(payload);
            if (++steps % STEPS_PER_LINE == 0) {
                puts("@");
                fflush(stdout);
            }
        } else {
            uint8_t result[sizeof(uint32_t)] = {0};
            const uint32_t given = call(kind, payload + sizeof result, payload + size);
            put(results, result, kg_bytes_put_u32(result, given));
        }
    }
    fclose(calls);
    if (fclose(outputs) != 0 || fclose(results) != 0 || fclose(looks) != 0) {
        fail("a file could not be written");
    }
    puts("rerun ended");
    return 0;
}
