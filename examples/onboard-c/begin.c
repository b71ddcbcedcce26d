/* BEGIN's application data: a table's grid, its channels and its slews. */
#include "internal.h"

enum { SPACECRAFT_AT = 1, CHANNEL_COUNT_AT = 16, CHANNELS_AT = 17, SLEW_BYTES = 8 };
enum { WITH_SLEWS = 2 };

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
    return begin_start(begin) + ((uint64_t)begin_spacing(begin) * begin_pieces(begin) << 16);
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

static size_t channels_end(const uint8_t *begin)
{
    return CHANNELS_AT + 2 * begin_channels(begin);
}

unsigned begin_slews(const uint8_t *begin)
{
    return begin[0] == WITH_SLEWS ? begin[channels_end(begin)] : 0;
}

/* The spacing and the duration are at least 1. No division needs more than 32 bits. */
void begin_slew(const uint8_t *begin, unsigned index, struct slew *slew)
{
    const uint8_t *fields = begin + channels_end(begin) + 1 + SLEW_BYTES * index;
    uint32_t spacing = begin_spacing(begin);
    slew->start_s = read_unsigned(fields, 4);
    slew->duration_s = read_unsigned(fields + 4, 4);
    uint32_t last_second = slew->duration_s - 1;
    uint64_t rests = (uint64_t)(slew->start_s % spacing) + last_second % spacing;
    slew->first_piece = slew->start_s / spacing;
    slew->last_piece = slew->first_piece + last_second / spacing + (rests >= spacing);
}

/* The knots that both legs of a slew have, and that are therefore stored twice. */
uint64_t slew_knots(const struct slew *slew)
{
    return slew->last_piece - slew->first_piece + 2;
}

static uint64_t knots_stored_twice(const uint8_t *begin)
{
    uint64_t twice = 0;
    for (unsigned index = 0; index < begin_slews(begin); index++) {
        struct slew slew;
        begin_slew(begin, index, &slew);
        twice += slew_knots(&slew);
    }
    return twice;
}

/* The pieces of the grid, for a BEGIN that is sound. */
uint32_t begin_pieces(const uint8_t *begin)
{
    return begin_knots(begin) - (uint32_t)knots_stored_twice(begin) - 1;
}

size_t begin_length(const uint8_t *begin)
{
    return channels_end(begin) + (begin[0] == WITH_SLEWS ? 1 + SLEW_BYTES * begin_slews(begin) : 0);
}

/* Reads no more than `count` bytes. */
bool begin_has_length(const uint8_t *begin, size_t count)
{
    if (count < CHANNELS_AT || (begin[0] == WITH_SLEWS && count <= channels_end(begin)))
        return false;
    return count == begin_length(begin);
}

static bool slews_are_sound(const uint8_t *begin)
{
    uint64_t free_from_s = 0;
    for (unsigned index = 0; index < begin_slews(begin); index++) {
        struct slew slew;
        begin_slew(begin, index, &slew);
        if (slew.duration_s == 0 || slew.start_s < free_from_s)
            return false;
        free_from_s = (uint64_t)slew.start_s + slew.duration_s;
    }
    if (begin_slews(begin) == 0 || knots_stored_twice(begin) + 2 > begin_knots(begin))
        return false;
    return free_from_s <= (uint64_t)begin_pieces(begin) * begin_spacing(begin);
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
    if (begin_channels(begin) < 1 || begin_spacing(begin) < 1 || begin_knots(begin) < 2)
        return false;
    return begin[0] != WITH_SLEWS || slews_are_sound(begin);
}

static bool too_many_ticks(uint32_t seconds, uint32_t update_rate_hz)
{
    uint64_t ticks = (uint64_t)seconds * update_rate_hz;
    return ticks >= UINT32_C(1) << 23;
}

bool begin_fits(const uint8_t *begin, const struct onboard_hardware *hardware)
{
    for (unsigned index = 0; index < begin_slews(begin); index++) {
        struct slew slew;
        begin_slew(begin, index, &slew);
        if (too_many_ticks(slew.duration_s, hardware->update_rate_hz))
            return false;
    }
    return begin_knots(begin) <= hardware->max_knots &&
           !too_many_ticks(begin_spacing(begin), hardware->update_rate_hz);
}

bool begin_same_channels(const uint8_t *begin, const uint8_t *other)
{
    return same_bytes(begin + CHANNEL_COUNT_AT, other + CHANNEL_COUNT_AT,
                      channels_end(begin) - CHANNEL_COUNT_AT);
}
