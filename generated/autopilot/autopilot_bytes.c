#include "autopilot_bytes.h"

/* A CRC is linear, so each bit of an entry's index adds a constant of its own. */
#define AUTOPILOT_CRC_2(x) x, x ^ 0x77073096u
#define AUTOPILOT_CRC_4(x) AUTOPILOT_CRC_2(x), AUTOPILOT_CRC_2(x ^ 0xee0e612cu)
#define AUTOPILOT_CRC_8(x) AUTOPILOT_CRC_4(x), AUTOPILOT_CRC_4(x ^ 0x076dc419u)
#define AUTOPILOT_CRC_16(x) AUTOPILOT_CRC_8(x), AUTOPILOT_CRC_8(x ^ 0x0edb8832u)
#define AUTOPILOT_CRC_32(x) AUTOPILOT_CRC_16(x), AUTOPILOT_CRC_16(x ^ 0x1db71064u)
#define AUTOPILOT_CRC_64(x) AUTOPILOT_CRC_32(x), AUTOPILOT_CRC_32(x ^ 0x3b6e20c8u)
#define AUTOPILOT_CRC_128(x) AUTOPILOT_CRC_64(x), AUTOPILOT_CRC_64(x ^ 0x76dc4190u)

static const uint32_t crc_of_byte[256] = {AUTOPILOT_CRC_128(0u), AUTOPILOT_CRC_128(0xedb88320u)};

static uint32_t crc_shifted(uint32_t crc)
{
    return crc_of_byte[crc & 0xffu] ^ crc >> 8;
}

uint32_t autopilot_bytes_checksum(uint32_t so_far, const uint8_t *bytes, size_t size)
{
    uint32_t crc = ~so_far;
    for (size_t words = size / 4; words > 0; words--) {
        crc = crc_shifted(crc_shifted(crc_shifted(crc_shifted(crc ^ autopilot_bytes_take_u32(&bytes)))));
    }
    for (size_t rest = size % 4; rest > 0; rest--) {
        crc = crc_shifted(crc ^ autopilot_bytes_take_u8(&bytes));
    }
    return ~crc;
}

bool autopilot_bytes_are_intact(const uint8_t *bytes, size_t size)
{
    if (size < AUTOPILOT_CHECKSUM_SIZE) {
        return false;
    }
    const uint8_t *seal = bytes + (size - AUTOPILOT_CHECKSUM_SIZE);
    return autopilot_bytes_take_u32(&seal) == autopilot_bytes_checksum(0, bytes, size - AUTOPILOT_CHECKSUM_SIZE);
}
