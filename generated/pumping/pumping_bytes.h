/*
 * Little-endian bytes and their checksum, for whatever is stored or sent. No pointer has to be
 * aligned, and the caller sees to it that there is room. Each `put` returns the place after what it
 * wrote, and each `take` moves its pointer past what it read.
 */
#ifndef PUMPING_BYTES_H
#define PUMPING_BYTES_H

#include "pumping_math.h"

static inline uint8_t *pumping_bytes_put_u8(uint8_t *to, uint8_t value)
{
    to[0] = value;
    return to + 1;
}

static inline uint8_t *pumping_bytes_put_u16(uint8_t *to, uint16_t value)
{
    to[0] = (uint8_t)value;
    to[1] = (uint8_t)(value >> 8);
    return to + 2;
}

static inline uint8_t *pumping_bytes_put_u32(uint8_t *to, uint32_t value)
{
    return pumping_bytes_put_u16(pumping_bytes_put_u16(to, (uint16_t)value), (uint16_t)(value >> 16));
}

static inline uint8_t *pumping_bytes_put_float(uint8_t *to, float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return pumping_bytes_put_u32(to, bits);
}

/* Every bit of it, in sizeof(pumping_real) bytes. */
static inline uint8_t *pumping_bytes_put_real(uint8_t *to, pumping_real value)
{
#if PUMPING_SINGLE_PRECISION
    return pumping_bytes_put_float(to, value);
#else
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return pumping_bytes_put_u32(pumping_bytes_put_u32(to, (uint32_t)bits), (uint32_t)(bits >> 32));
#endif
}

static inline uint8_t pumping_bytes_take_u8(const uint8_t **from)
{
    return *(*from)++;
}

static inline uint16_t pumping_bytes_take_u16(const uint8_t **from)
{
    const uint8_t *at = *from;
    *from = at + 2;
    return (uint16_t)(at[0] | at[1] << 8);
}

static inline uint32_t pumping_bytes_take_u32(const uint8_t **from)
{
    const uint8_t *at = *from;
    *from = at + 4;
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static inline float pumping_bytes_take_float(const uint8_t **from)
{
    const uint32_t bits = pumping_bytes_take_u32(from);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline pumping_real pumping_bytes_take_real(const uint8_t **from)
{
#if PUMPING_SINGLE_PRECISION
    return pumping_bytes_take_float(from);
#else
    const uint64_t low = pumping_bytes_take_u32(from);
    const uint64_t bits = low | (uint64_t)pumping_bytes_take_u32(from) << 32;
    pumping_real value;
    memcpy(&value, &bits, sizeof value);
    return value;
#endif
}

#define PUMPING_CHECKSUM_SIZE sizeof(uint32_t)

/* The CRC-32 of zlib and Ethernet. `so_far` is that of the bytes before these, or zero. */
uint32_t pumping_bytes_checksum(uint32_t so_far, const uint8_t *bytes, size_t size);

/* Puts the checksum of the bytes from `start` up to `end` at `end`. */
static inline uint8_t *pumping_bytes_seal(const uint8_t *start, uint8_t *end)
{
    return pumping_bytes_put_u32(end, pumping_bytes_checksum(0, start, (size_t)(end - start)));
}

/* Whether these bytes end with the checksum of the others. */
bool pumping_bytes_are_intact(const uint8_t *bytes, size_t size);

#endif
