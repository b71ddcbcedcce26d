/* One spacecraft, as docs/interface.md describes it: packets in, reports and words out. */
#ifndef ONBOARD_H
#define ONBOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef ONBOARD_MAX_KNOTS
#define ONBOARD_MAX_KNOTS 4096
#endif

enum {
    ONBOARD_CHANNELS = 2,
    ONBOARD_KNOT_BYTES = 12,
    ONBOARD_BEGIN_BYTES = 17 + 2 * ONBOARD_CHANNELS + 1 + 8 * 255,
    ONBOARD_REPORT_BYTES = 64 + 5 * 255,
    ONBOARD_REPORT_TYPES = 7
};

/* The configuration keys of the same names, within their ranges. */
struct onboard_hardware {
    uint32_t spacecraft, apid, service, source_id, max_packet_bytes;
    uint32_t clock_hz, update_rate_hz, max_knots, max_rate_hz_per_s, max_step_hz;
    uint32_t max_slew_hz_per_s;
};

/* BEGIN's data and the knots are kept as they came, so byte order plays no part. */
struct onboard_table {
    uint8_t begin[ONBOARD_BEGIN_BYTES];
    uint8_t knots[ONBOARD_CHANNELS][ONBOARD_MAX_KNOTS][ONBOARD_KNOT_BYTES];
    uint8_t arrived[ONBOARD_CHANNELS][(ONBOARD_MAX_KNOTS + 7) / 8];
    uint32_t committed_crc;
};

struct onboard_word {
    uint8_t laser;
    int64_t value;
};

/* The bytes are valid until it returns. */
typedef void onboard_downlink(const uint8_t *report, size_t length);

/* All the state there is. The caller provides it, and leaves its members alone. */
struct onboard {
    const struct onboard_hardware *hardware;
    onboard_downlink *downlink;
    uint64_t now;
    struct onboard_table *staged, *pending, *running; /* each is NULL or one of `tables` */
    bool ran_out;
    uint16_t sequence_count, message_counts[ONBOARD_REPORT_TYPES];
    uint8_t report[ONBOARD_REPORT_BYTES];
    size_t report_length;
    struct onboard_table tables[3];
};

/* False if max_knots is more than ONBOARD_MAX_KNOTS. `hardware` must stay in place. */
bool onboard_boot(struct onboard *self, const struct onboard_hardware *hardware,
                  onboard_downlink *downlink);

/* `now` is onboard time in 1/65536 s, and never goes back. */
void onboard_read_clock(struct onboard *self, uint64_t now);

/* Any bytes may be given. */
void onboard_receive(struct onboard *self, const uint8_t *packet, size_t length);

/* Returns how many words there are: none without a running table. */
size_t onboard_words(const struct onboard *self, struct onboard_word words[ONBOARD_CHANNELS]);

#endif
