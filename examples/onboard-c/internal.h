/* What the files of the core share. */
#ifndef INTERNAL_H
#define INTERNAL_H

#include "onboard.h"

enum failure {
    NO_FAILURE,
    BAD_LENGTH, BAD_CRC, BAD_HEADER, FOREIGN_APID, UNKNOWN_SERVICE, UNKNOWN_SUBTYPE,
    UNKNOWN_VERSION,
    FOREIGN_SPACECRAFT = 16,
    BAD_TABLE, TABLE_TOO_LARGE, START_IN_PAST, NO_BEGIN, KNOTS_OUTSIDE_TABLE, CONFLICT,
    MISSING_KNOTS, BAD_TABLE_CRC, COEFFICIENT_RANGE, RATE_RANGE, HANDOVER_STEP, BUSY,
    NOTHING_TO_DISCARD, NOT_RUNNING, SLEW_RANGE
};

enum event { TABLE_STARTED = 1, TABLE_RAN_OUT, TABLE_DISCARDED, TABLE_RELEASED };

enum report_type { ACCEPTED, NOT_ACCEPTED, COMPLETED, NOT_COMPLETED, NEWS, ANOMALY, STATUS_REPORT };

/* arithmetic.c */

uint32_t read_unsigned(const uint8_t *bytes, unsigned count);
int64_t read_i32(const uint8_t *bytes);
bool same_bytes(const uint8_t *a, const uint8_t *b, size_t count);
void copy_bytes(uint8_t *to, const uint8_t *from, size_t count);
uint16_t crc16(const uint8_t *bytes, size_t count);
uint32_t crc32_more(uint32_t crc, const uint8_t *bytes, size_t count);
uint64_t magnitude(int64_t value);
uint64_t divide(uint64_t dividend, uint32_t divisor, uint32_t *remainder);
int64_t divide_down(int64_t dividend, uint32_t divisor);
bool exceeds(uint64_t value, uint32_t factor, uint64_t limit);

/* begin.c reads BEGIN's application data. */
struct slew {
    uint32_t start_s, duration_s;
    uint64_t first_piece, last_piece;
};


uint32_t begin_id(const uint8_t *begin);
uint64_t begin_start(const uint8_t *begin);
uint64_t begin_stop(const uint8_t *begin);
uint32_t begin_spacing(const uint8_t *begin);
uint32_t begin_knots(const uint8_t *begin);
unsigned begin_channels(const uint8_t *begin);
uint8_t begin_laser(const uint8_t *begin, unsigned channel);
unsigned begin_slews(const uint8_t *begin);
void begin_slew(const uint8_t *begin, unsigned index, struct slew *slew);
uint64_t slew_knots(const struct slew *slew);
uint32_t begin_pieces(const uint8_t *begin);
size_t begin_length(const uint8_t *begin);
bool begin_has_length(const uint8_t *begin, size_t count);
bool begin_is_sound(const uint8_t *begin);
bool begin_fits(const uint8_t *begin, const struct onboard_hardware *hardware);
bool begin_same_channels(const uint8_t *begin, const uint8_t *other);

/* table.c */
void table_open(struct onboard_table *table, const uint8_t *begin);
enum failure table_add(struct onboard_table *table, const uint8_t *knots_data);
bool table_has(const struct onboard_table *table, unsigned channel, uint32_t index);
uint32_t table_missing(const struct onboard_table *table);
uint32_t table_crc(const struct onboard_table *table);
enum failure table_check(const struct onboard_table *table,
                         const struct onboard_hardware *hardware);
bool table_follows(const struct onboard_table *table, const struct onboard_table *running,
                   const struct onboard_hardware *hardware);
int64_t table_word(const struct onboard_table *table, unsigned channel, uint64_t time,
                   uint32_t update_rate_hz);

/* reports.c */

void report_request(struct onboard *self, enum report_type type, const uint8_t *packet,
                    size_t length, enum failure failure);
void report_event(struct onboard *self, enum event event, const struct onboard_table *table,
                  uint64_t time);
void report_status(struct onboard *self, uint32_t destination);

#endif
