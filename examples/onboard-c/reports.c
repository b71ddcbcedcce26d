/* Telemetry, built one report at a time in the spacecraft's buffer. */
#include "internal.h"

enum { GAP_BYTES = 5, MOST_GAPS = 255, BARE_STATUS_BYTES = 64 };

static void put(struct onboard *self, uint32_t value, unsigned count)
{
    while (count-- > 0)
        self->report[self->report_length++] = (uint8_t)(value >> 8 * count);
}

static void put_time(struct onboard *self, uint64_t time)
{
    put(self, (uint32_t)(time >> 16), 4);
    put(self, (uint32_t)time, 2);
}

static void open_report(struct onboard *self, enum report_type type, uint32_t destination,
                        uint64_t time)
{
    static const uint8_t services[ONBOARD_REPORT_TYPES] = {1, 1, 1, 1, 5, 5};
    static const uint8_t subtypes[ONBOARD_REPORT_TYPES] = {1, 2, 7, 8, 1, 3, 7};
    self->report_length = 0;
    put(self, 0x0800 | self->hardware->apid, 2);
    put(self, 0xC000u | self->sequence_count++, 2);
    put(self, 0, 2); /* the length, once it is known */
    put(self, 0x20, 1);
    put(self, type == STATUS_REPORT ? self->hardware->service : services[type], 1);
    put(self, subtypes[type], 1);
    put(self, self->message_counts[type]++, 2);
    put(self, destination, 2);
    put_time(self, time);
}

static void send_report(struct onboard *self)
{
    size_t data_length = self->report_length + 2 - 7;
    self->report[4] = (uint8_t)(data_length >> 8);
    self->report[5] = (uint8_t)data_length;
    put(self, crc16(self->report, self->report_length), 2);
    self->downlink(self->report, self->report_length);
}

void report_request(struct onboard *self, enum report_type type, const uint8_t *packet,
                    size_t length, enum failure failure)
{
    uint32_t destination = length >= 11 ? read_unsigned(packet + 9, 2) : self->hardware->source_id;
    open_report(self, type, destination, self->now);
    for (size_t i = 0; i < 4; i++)
        put(self, i < length ? packet[i] : 0, 1);
    if (failure != NO_FAILURE)
        put(self, failure, 2);
    send_report(self);
}

void report_event(struct onboard *self, enum event event, const struct onboard_table *table,
                  uint64_t time)
{
    open_report(self, event == TABLE_RAN_OUT ? ANOMALY : NEWS, self->hardware->source_id, time);
    put(self, event, 2);
    put(self, begin_id(table->begin), 2);
    send_report(self);
}

static void put_table(struct onboard *self, const struct onboard_table *table)
{
    put(self, table ? begin_id(table->begin) : 0, 2);
    put_time(self, table ? begin_start(table->begin) : 0);
    put(self, table ? table_crc(table) : 0, 4);
}

static uint32_t room_for_gaps(uint32_t max_packet_bytes)
{
    if (max_packet_bytes < BARE_STATUS_BYTES)
        return 0;
    uint32_t room = (max_packet_bytes - BARE_STATUS_BYTES) / GAP_BYTES;
    return room < MOST_GAPS ? room : MOST_GAPS;
}

/* Returns how many it listed. */
static uint8_t put_gaps(struct onboard *self, const struct onboard_table *table)
{
    uint32_t room = room_for_gaps(self->hardware->max_packet_bytes);
    uint32_t knots = begin_knots(table->begin);
    uint8_t listed = 0;
    for (unsigned channel = 0; channel < begin_channels(table->begin); channel++)
        for (uint32_t index = 0; index < knots && listed < room; index++) {
            uint32_t first = index;
            while (index < knots && !table_has(table, channel, index))
                index++;
            if (index > first) {
                put(self, begin_laser(table->begin, channel), 1);
                put(self, first, 2);
                put(self, index - first, 2);
                listed++;
            }
        }
    return listed;
}

void report_status(struct onboard *self, uint32_t destination)
{
    open_report(self, STATUS_REPORT, destination, self->now);
    put(self, self->hardware->spacecraft, 1);
    put(self, (self->staged ? 4u : 0u) | (self->pending ? 2u : 0u) | (self->running ? 1u : 0u), 1);
    put_table(self, self->staged);
    put_table(self, self->pending);
    put_table(self, self->running);
    put(self, self->staged ? table_missing(self->staged) : 0, 4);
    size_t gap_count_at = self->report_length++;
    self->report[gap_count_at] = self->staged ? put_gaps(self, self->staged) : 0;
    send_report(self);
}
