/* One table: its knots as they arrive, its checks, and its oscillator words. */
#include "internal.h"

enum { SPACECRAFT_AT = 1, CHANNEL_COUNT_AT = 16, CHANNELS_AT = 17, COEFFICIENTS = 6 };

uint32_t begin_id(const uint8_t *begin)
{
    return read_unsigned(begin + 2, 2);
}

uint64_t begin_start(const uint8_t *begin)
{
    return (uint64_t)read_unsigned(begin + 4, 4) << 16 | read_unsigned(begin + 8, 2);
}

/* The time of the last knot. */
uint64_t begin_stop(const uint8_t *begin)
{
    return begin_start(begin) + ((uint64_t)begin_spacing(begin) * (begin_knots(begin) - 1) << 16);
}

uint32_t begin_spacing(const uint8_t *begin)
{
    return read_unsigned(begin + 10, 4);
}

uint32_t begin_knots(const uint8_t *begin)
{
    return read_unsigned(begin + 14, 2);
}

unsigned begin_channels(const uint8_t *begin)
{
    return begin[CHANNEL_COUNT_AT];
}

uint8_t begin_laser(const uint8_t *begin, unsigned channel)
{
    return begin[CHANNELS_AT + 2 * channel];
}

size_t begin_length(const uint8_t *begin)
{
    return CHANNELS_AT + 2 * begin_channels(begin);
}

bool begin_is_sound(const uint8_t *begin)
{
    unsigned here = begin[SPACECRAFT_AT], previous = 0;
    for (unsigned channel = 0; channel < begin_channels(begin); channel++) {
        unsigned laser = begin_laser(begin, channel), far_end = laser % 10;
        unsigned lock_source = begin[CHANNELS_AT + 2 * channel + 1];
        bool is_ours = laser / 10 == here && far_end >= 1 && far_end <= 3 && far_end != here;
        if (!is_ours || laser <= previous || lock_source > 1)
            return false;
        previous = laser;
    }
    return begin_channels(begin) >= 1 && begin_spacing(begin) >= 1 && begin_knots(begin) >= 2;
}

void table_open(struct onboard_table *table, const uint8_t *begin)
{
    copy_bytes(table->begin, begin, begin_length(begin));
    for (unsigned channel = 0; channel < ONBOARD_CHANNELS; channel++)
        for (uint32_t byte = 0; 8 * byte < begin_knots(begin); byte++)
            table->arrived[channel][byte] = 0;
}

bool table_has(const struct onboard_table *table, unsigned channel, uint32_t index)
{
    return table->arrived[channel][index / 8] >> index % 8 & 1;
}

/* Takes all knots of a KNOTS packet, or none. A knot that is there is never written again. */
enum failure table_add(struct onboard_table *table, const uint8_t *knots_data)
{
    uint32_t first = read_unsigned(knots_data + 3, 2), count = knots_data[5];
    const uint8_t *knots = knots_data + 6;
    unsigned channels = begin_channels(table->begin), channel = 0;
    while (channel < channels && begin_laser(table->begin, channel) != knots_data[2])
        channel++;
    if (channel == channels || count == 0 || first + count > begin_knots(table->begin))
        return KNOTS_OUTSIDE_TABLE;
    for (uint32_t i = 0; i < count; i++) {
        const uint8_t *held = table->knots[channel][first + i];
        if (table_has(table, channel, first + i) &&
            !same_bytes(held, knots + ONBOARD_KNOT_BYTES * i, ONBOARD_KNOT_BYTES))
            return CONFLICT;
    }
    for (uint32_t index = first; index < first + count; index++, knots += ONBOARD_KNOT_BYTES)
        if (!table_has(table, channel, index)) {
            copy_bytes(table->knots[channel][index], knots, ONBOARD_KNOT_BYTES);
            table->arrived[channel][index / 8] |= (uint8_t)(1u << index % 8);
        }
    return NO_FAILURE;
}

uint32_t table_missing(const struct onboard_table *table)
{
    uint32_t missing = 0;
    for (unsigned channel = 0; channel < begin_channels(table->begin); channel++)
        for (uint32_t index = 0; index < begin_knots(table->begin); index++)
            missing += !table_has(table, channel, index);
    return missing;
}

uint32_t table_crc(const struct onboard_table *table)
{
    static const uint8_t zeros[ONBOARD_KNOT_BYTES] = {0};
    uint32_t crc = crc32_more(0, table->begin, begin_length(table->begin));
    for (unsigned channel = 0; channel < begin_channels(table->begin); channel++)
        for (uint32_t index = 0; index < begin_knots(table->begin); index++) {
            bool is_there = table_has(table, channel, index);
            const uint8_t *knot = is_there ? table->knots[channel][index] : zeros;
            crc = crc32_more(crc, knot, ONBOARD_KNOT_BYTES);
        }
    return crc;
}

static void coefficients(const struct onboard_table *table, unsigned channel, uint32_t piece,
                         int64_t b[COEFFICIENTS])
{
    const uint8_t *left = table->knots[channel][piece], *right = table->knots[channel][piece + 1];
    b[0] = read_i32(left);
    b[1] = b[0] + read_i32(left + 4);
    b[2] = b[0] + 2 * read_i32(left + 4) + read_i32(left + 8);
    b[5] = read_i32(right);
    b[4] = b[5] - read_i32(right + 4);
    b[3] = b[5] - 2 * read_i32(right + 4) + read_i32(right + 8);
}

/* The range of the coefficients, and then the rate. */
enum failure table_check(const struct onboard_table *table, const struct onboard_hardware *hardware)
{
    uint64_t widest = 0;
    for (unsigned channel = 0; channel < begin_channels(table->begin); channel++)
        for (uint32_t piece = 0; piece + 1 < begin_knots(table->begin); piece++) {
            int64_t b[COEFFICIENTS];
            coefficients(table, channel, piece, b);
            for (int i = 1; i < COEFFICIENTS; i++) {
                if (b[i] < INT32_MIN || b[i] > INT32_MAX)
                    return COEFFICIENT_RANGE;
                if (magnitude(b[i] - b[i - 1]) > widest)
                    widest = magnitude(b[i] - b[i - 1]);
            }
        }
    uint64_t limit = (uint64_t)hardware->max_rate_hz_per_s * begin_spacing(table->begin);
    return exceeds(5 * widest, hardware->clock_hz, limit) ? RATE_RANGE : NO_FAILURE;
}

/* Whether it may take over from the running table. */
bool table_follows(const struct onboard_table *table, const struct onboard_table *running,
                   const struct onboard_hardware *hardware)
{
    if (!same_bytes(table->begin + CHANNEL_COUNT_AT, running->begin + CHANNEL_COUNT_AT,
                    begin_length(table->begin) - CHANNEL_COUNT_AT))
        return false;
    uint64_t start = begin_start(table->begin);
    for (unsigned channel = 0; channel < begin_channels(table->begin); channel++) {
        int64_t step = table_word(table, channel, start, hardware->update_rate_hz) -
                       table_word(running, channel, start, hardware->update_rate_hz);
        if (exceeds(magnitude(step), hardware->clock_hz, (uint64_t)hardware->max_step_hz * 256))
            return false;
    }
    return true;
}

/* `time` is at or after the table's start. */
int64_t table_word(const struct onboard_table *table, unsigned channel, uint64_t time,
                   uint32_t update_rate_hz)
{
    uint32_t n = begin_spacing(table->begin) * update_rate_hz, k;
    uint32_t last = begin_knots(table->begin) - 1;
    uint64_t tick = (time - begin_start(table->begin)) * update_rate_hz >> 16;
    uint64_t piece = divide(tick, n, &k);
    if (piece >= last)
        return 256 * read_i32(table->knots[channel][last]);

    int64_t b[COEFFICIENTS];
    coefficients(table, channel, (uint32_t)piece, b);
    for (int i = 0; i < COEFFICIENTS; i++)
        b[i] *= 256;
    for (int left = COEFFICIENTS - 1; left > 0; left--)
        for (int i = 0; i < left; i++)
            b[i] += divide_down((b[i + 1] - b[i]) * k, n);
    return b[0];
}
