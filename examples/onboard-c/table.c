/* One table: its knots as they arrive, its checks, and its oscillator words. */
#include "internal.h"

enum { COEFFICIENTS = 6 };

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

/* Checks the stored pieces from `first` up to `stop`, and keeps their widest step. */
static bool pieces_in_range(const struct onboard_table *table, uint32_t first, uint32_t stop,
                            uint64_t *widest)
{
    for (unsigned channel = 0; channel < begin_channels(table->begin); channel++)
        for (uint32_t piece = first; piece < stop; piece++) {
            int64_t b[COEFFICIENTS];
            coefficients(table, channel, piece, b);
            for (int i = 1; i < COEFFICIENTS; i++) {
                if (b[i] < INT32_MIN || b[i] > INT32_MAX)
                    return false;
                if (magnitude(b[i] - b[i - 1]) > *widest)
                    *widest = magnitude(b[i] - b[i - 1]);
            }
        }
    return true;
}

/* The old leg's piece i is stored at i + `shift`. */
static bool slew_is_too_fast(const struct onboard_table *table, const struct slew *slew,
                             uint32_t shift, const struct onboard_hardware *hardware)
{
    uint64_t furthest = 0;
    for (unsigned channel = 0; channel < begin_channels(table->begin); channel++)
        for (uint32_t piece = (uint32_t)slew->first_piece; piece <= slew->last_piece; piece++) {
            int64_t old[COEFFICIENTS], new[COEFFICIENTS];
            coefficients(table, channel, piece + shift, old);
            coefficients(table, channel, piece + shift + (uint32_t)slew_knots(slew), new);
            for (int i = 0; i < COEFFICIENTS; i++)
                if (magnitude(new[i] - old[i]) > furthest)
                    furthest = magnitude(new[i] - old[i]);
        }
    uint64_t allowed = 8 * (uint64_t)hardware->max_slew_hz_per_s * slew->duration_s;
    return exceeds(15 * furthest, hardware->clock_hz, allowed);
}

/* The range of the coefficients, then the rate, then the slews. */
enum failure table_check(const struct onboard_table *table, const struct onboard_hardware *hardware)
{
    uint64_t widest = 0;
    uint32_t first = 0, shift = 0;
    bool too_fast = false;
    for (unsigned leg = 0; leg < begin_slews(table->begin); leg++) {
        struct slew slew;
        begin_slew(table->begin, leg, &slew);
        uint32_t last_knot = (uint32_t)slew.last_piece + 1 + shift;
        if (!pieces_in_range(table, first, last_knot, &widest))
            return COEFFICIENT_RANGE;
        too_fast = too_fast || slew_is_too_fast(table, &slew, shift, hardware);
        first = last_knot + 1;
        shift += (uint32_t)slew_knots(&slew);
    }
    if (!pieces_in_range(table, first, begin_knots(table->begin) - 1, &widest))
        return COEFFICIENT_RANGE;
    uint64_t limit = (uint64_t)hardware->max_rate_hz_per_s * begin_spacing(table->begin);
    if (exceeds(5 * widest, hardware->clock_hz, limit))
        return RATE_RANGE;
    return too_fast ? SLEW_RANGE : NO_FAILURE;
}

/* Whether it may take over from the running table. */
bool table_follows(const struct onboard_table *table, const struct onboard_table *running,
                   const struct onboard_hardware *hardware)
{
    if (!begin_same_channels(table->begin, running->begin))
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

static int64_t de_casteljau(int64_t b[COEFFICIENTS], uint32_t k, uint32_t n)
{
    for (int left = COEFFICIENTS - 1; left > 0; left--)
        for (int i = 0; i < left; i++)
            b[i] += divide_down((b[i + 1] - b[i]) * k, n);
    return b[0];
}

static int64_t piece_word(const struct onboard_table *table, unsigned channel, uint32_t stored,
                          uint32_t k, uint32_t n)
{
    int64_t b[COEFFICIENTS];
    coefficients(table, channel, stored, b);
    for (int i = 0; i < COEFFICIENTS; i++)
        b[i] *= 256;
    return de_casteljau(b, k, n);
}

/* `time` is at or after the table's start. */
int64_t table_word(const struct onboard_table *table, unsigned channel, uint64_t time,
                   uint32_t update_rate_hz)
{
    uint32_t n = begin_spacing(table->begin) * update_rate_hz, k;
    uint64_t tick = (time - begin_start(table->begin)) * update_rate_hz >> 16;
    uint64_t piece = divide(tick, n, &k);
    if (piece >= begin_pieces(table->begin))
        return 256 * read_i32(table->knots[channel][begin_knots(table->begin) - 1]);
    uint32_t stored = (uint32_t)piece;
    for (unsigned old_leg = 0; old_leg < begin_slews(table->begin); old_leg++) {
        struct slew slew;
        begin_slew(table->begin, old_leg, &slew);
        uint64_t first_tick = (uint64_t)slew.start_s * update_rate_hz;
        uint32_t m = slew.duration_s * update_rate_hz;
        if (tick < first_tick)
            break;
        uint32_t in_new_leg = stored + (uint32_t)slew_knots(&slew);
        if (tick - first_tick < m) {
            int64_t old = piece_word(table, channel, stored, k, n);
            int64_t new = piece_word(table, channel, in_new_leg, k, n);
            int64_t fade[COEFFICIENTS] = {old, old, old, new, new, new};
            return de_casteljau(fade, (uint32_t)(tick - first_tick), m);
        }
        stored = in_new_leg;
    }
    return piece_word(table, channel, stored, k, n);
}
