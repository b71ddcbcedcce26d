/* Bytes, checksums, and the 64-bit steps for which a 32-bit compiler would call its library. */
#include "internal.h"

uint32_t read_unsigned(const uint8_t *bytes, unsigned count)
{
    uint32_t value = 0;
    for (unsigned i = 0; i < count; i++)
        value = value << 8 | bytes[i];
    return value;
}

int64_t read_i32(const uint8_t *bytes)
{
    int64_t value = read_unsigned(bytes, 4);
    return value > INT32_MAX ? value - (INT64_C(1) << 32) : value;
}

bool same_bytes(const uint8_t *a, const uint8_t *b, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (a[i] != b[i])
            return false;
    return true;
}

void copy_bytes(uint8_t *to, const uint8_t *from, size_t count)
{
    for (size_t i = 0; i < count; i++)
        to[i] = from[i];
}

uint16_t crc16(const uint8_t *bytes, size_t count)
{
    uint32_t crc = 0xFFFF;
    for (size_t i = 0; i < count; i++) {
        crc ^= (uint32_t)bytes[i] << 8;
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 0x8000 ? crc << 1 ^ 0x1021 : crc << 1;
    }
    return (uint16_t)crc;
}

/* `crc` is that of the bytes before these, or 0. */
uint32_t crc32_more(uint32_t crc, const uint8_t *bytes, size_t count)
{
    crc = ~crc;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
    }
    return ~crc;
}

uint64_t magnitude(int64_t value)
{
    return value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
}

/* Long division, a byte at a time. The divisor is below 2^24, so each step fits 32 bits. */
uint64_t divide(uint64_t dividend, uint32_t divisor, uint32_t *remainder)
{
    uint64_t quotient = 0;
    uint32_t rest = 0;
    for (int i = 0; i < 8; i++) {
        rest = rest << 8 | (uint32_t)(dividend >> 56);
        dividend <<= 8;
        quotient = quotient << 8 | rest / divisor;
        rest %= divisor;
    }
    *remainder = rest;
    return quotient;
}

/* Rounds towards minus infinity. */
int64_t divide_down(int64_t dividend, uint32_t divisor)
{
    uint32_t remainder;
    int64_t quotient = (int64_t)divide(magnitude(dividend), divisor, &remainder);
    return dividend < 0 ? -quotient - (remainder != 0) : quotient;
}

/* Whether value * factor > limit * 2^32. */
bool exceeds(uint64_t value, uint32_t factor, uint64_t limit)
{
    uint64_t low = (value & UINT32_MAX) * factor;
    uint64_t high = (value >> 32) * factor + (low >> 32);
    return high > limit || (high == limit && (low & UINT32_MAX) != 0);
}
