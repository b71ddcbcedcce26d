/* Acceptance of telecommands, and a table's way from staged to pending to running. */
#include "internal.h"

enum subtype { BEGIN = 1, KNOTS, COMMIT, DISCARD, STATUS, RELEASE };
enum { HEADER_BYTES = 11, FRAME_BYTES = 13, ASKS_ACCEPTANCE = 1, ASKS_COMPLETION = 8 };

bool onboard_boot(struct onboard *self, const struct onboard_hardware *hardware,
                  onboard_downlink *downlink)
{
    if (hardware->max_knots > ONBOARD_MAX_KNOTS)
        return false;
    self->hardware = hardware;
    self->downlink = downlink;
    self->now = 0;
    self->staged = self->pending = self->running = NULL;
    self->ran_out = false;
    self->sequence_count = 0;
    for (int type = 0; type < ONBOARD_REPORT_TYPES; type++)
        self->message_counts[type] = 0;
    return true;
}

static bool fits_subtype(unsigned subtype, const uint8_t *data, size_t count)
{
    switch (subtype) {
    case BEGIN:
        return begin_has_length(data, count);
    case KNOTS:
        return count >= 6 && count == 6 + (size_t)ONBOARD_KNOT_BYTES * data[5];
    case DISCARD:
        return count == 2;
    case STATUS:
        return count == 0;
    default:
        return count == 6;
    }
}

static enum failure accept(const struct onboard_hardware *hardware, const uint8_t *packet,
                           size_t length)
{
    if (length < FRAME_BYTES || length != read_unsigned(packet + 4, 2) + 7)
        return BAD_LENGTH;
    if (crc16(packet, length - 2) != read_unsigned(packet + length - 2, 2))
        return BAD_CRC;
    if (packet[0] >> 3 != 3 || packet[2] >> 6 != 3 || packet[6] >> 4 != 2)
        return BAD_HEADER;
    unsigned subtype = packet[8];
    const uint8_t *data = packet + HEADER_BYTES;
    if (subtype < BEGIN || subtype > RELEASE)
        return UNKNOWN_SUBTYPE;
    unsigned newest_version = hardware->max_slew_hz_per_s > 0 ? 2 : 1;
    if (subtype == BEGIN && length > FRAME_BYTES && (data[0] < 1 || data[0] > newest_version))
        return UNKNOWN_VERSION;
    if (!fits_subtype(subtype, data, length - FRAME_BYTES) || length > hardware->max_packet_bytes)
        return BAD_LENGTH;
    if ((read_unsigned(packet, 2) & 0x7FF) != hardware->apid)
        return FOREIGN_APID;
    return packet[7] == hardware->service ? NO_FAILURE : UNKNOWN_SERVICE;
}

static bool has_id(const struct onboard_table *table, uint32_t id)
{
    return table != NULL && begin_id(table->begin) == id;
}

static struct onboard_table *find(const struct onboard *self, uint32_t id)
{
    if (has_id(self->staged, id))
        return self->staged;
    if (has_id(self->pending, id))
        return self->pending;
    return has_id(self->running, id) ? self->running : NULL;
}

static enum failure begin(struct onboard *self, const uint8_t *data)
{
    if (data[1] != self->hardware->spacecraft)
        return FOREIGN_SPACECRAFT;
    if (!begin_is_sound(data))
        return BAD_TABLE;
    const struct onboard_table *known = find(self, begin_id(data));
    if (known)
        return same_bytes(known->begin, data, begin_length(data)) ? NO_FAILURE : CONFLICT;
    if (!begin_fits(data, self->hardware))
        return TABLE_TOO_LARGE;
    if (begin_start(data) < self->now)
        return START_IN_PAST;

    struct onboard_table *room = self->tables;
    while (room == self->pending || room == self->running)
        room++;
    table_open(room, data);
    self->staged = room;
    return NO_FAILURE;
}

static enum failure knots(struct onboard *self, const uint8_t *data)
{
    struct onboard_table *table = find(self, read_unsigned(data, 2));
    return table ? table_add(table, data) : NO_BEGIN;
}

static enum failure commit(struct onboard *self, const uint8_t *data)
{
    struct onboard_table *table = find(self, read_unsigned(data, 2));
    uint32_t crc = read_unsigned(data + 2, 4);
    if (!table)
        return NO_BEGIN;
    if (table_missing(table) > 0)
        return MISSING_KNOTS;
    if (table_crc(table) != crc)
        return BAD_TABLE_CRC;
    if (table != self->staged)
        return NO_FAILURE; /* a repeat */
    if (begin_start(table->begin) < self->now)
        return START_IN_PAST;
    enum failure failure = table_check(table, self->hardware);
    if (failure != NO_FAILURE)
        return failure;
    if (self->pending)
        return BUSY;
    if (self->running && !table_follows(table, self->running, self->hardware))
        return HANDOVER_STEP;

    table->committed_crc = crc;
    self->pending = table;
    self->staged = NULL;
    return NO_FAILURE;
}

static enum failure discard(struct onboard *self, const uint8_t *data)
{
    uint32_t id = read_unsigned(data, 2);
    if (has_id(self->staged, id)) {
        self->staged = NULL;
        return NO_FAILURE;
    }
    if (!has_id(self->pending, id))
        return NOTHING_TO_DISCARD;
    report_event(self, TABLE_DISCARDED, self->pending, self->now);
    self->pending = NULL;
    return NO_FAILURE;
}

static enum failure release(struct onboard *self, const uint8_t *data)
{
    if (!has_id(self->running, read_unsigned(data, 2)) ||
        self->running->committed_crc != read_unsigned(data + 2, 4))
        return NOT_RUNNING;
    if (self->pending)
        return BUSY;
    report_event(self, TABLE_RELEASED, self->running, self->now);
    self->running = NULL;
    return NO_FAILURE;
}

static enum failure execute(struct onboard *self, const uint8_t *packet)
{
    const uint8_t *data = packet + HEADER_BYTES;
    switch (packet[8]) {
    case BEGIN:
        return begin(self, data);
    case KNOTS:
        return knots(self, data);
    case COMMIT:
        return commit(self, data);
    case DISCARD:
        return discard(self, data);
    case RELEASE:
        return release(self, data);
    default:
        report_status(self, read_unsigned(packet + 9, 2));
        return NO_FAILURE;
    }
}

void onboard_receive(struct onboard *self, const uint8_t *packet, size_t length)
{
    enum failure failure = accept(self->hardware, packet, length);
    if (failure != NO_FAILURE) {
        report_request(self, NOT_ACCEPTED, packet, length, failure);
        return;
    }
    if (packet[6] & ASKS_ACCEPTANCE)
        report_request(self, ACCEPTED, packet, length, NO_FAILURE);
    failure = execute(self, packet);
    if (failure != NO_FAILURE)
        report_request(self, NOT_COMPLETED, packet, length, failure);
    else if (packet[6] & ASKS_COMPLETION)
        report_request(self, COMPLETED, packet, length, NO_FAILURE);
}

static void run_out_before(struct onboard *self, uint64_t time)
{
    if (self->running && !self->ran_out && begin_stop(self->running->begin) < time) {
        self->ran_out = true;
        report_event(self, TABLE_RAN_OUT, self->running, begin_stop(self->running->begin));
    }
}

void onboard_read_clock(struct onboard *self, uint64_t now)
{
    if (self->pending && begin_start(self->pending->begin) <= now) {
        uint64_t start = begin_start(self->pending->begin);
        run_out_before(self, start);
        self->running = self->pending;
        self->pending = NULL;
        self->ran_out = false;
        report_event(self, TABLE_STARTED, self->running, start);
    }
    run_out_before(self, now + 1);
    self->now = now;
}

size_t onboard_words(const struct onboard *self, struct onboard_word words[ONBOARD_CHANNELS])
{
    const struct onboard_table *table = self->running;
    unsigned count = table ? begin_channels(table->begin) : 0;
    for (unsigned i = 0; i < count; i++) {
        words[i].laser = begin_laser(table->begin, i);
        words[i].value = table_word(table, i, self->now, self->hardware->update_rate_hz);
    }
    return count;
}
