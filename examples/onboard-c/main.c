/* The test protocol of docs/interface.md, on standard input and output. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "onboard.h"

enum { LONGEST_PACKET = 65542 };

static struct onboard spacecraft;
static struct onboard_hardware hardware;
static bool has_booted;

static void print_report(const uint8_t *report, size_t length)
{
    printf("tm ");
    for (size_t i = 0; i < length; i++)
        printf("%02x", report[i]);
    printf("\n");
}

static bool boot(const char *text)
{
    struct onboard_hardware *h = &hardware;
    h->max_slew_hz_per_s = 0;
    int found = sscanf(text,
                       "spacecraft=%" SCNu32 " apid=%" SCNu32 " service=%" SCNu32
                       " source_id=%" SCNu32 " max_packet_bytes=%" SCNu32 " clock_hz=%" SCNu32
                       " update_rate_hz=%" SCNu32 " max_knots=%" SCNu32
                       " max_rate_hz_per_s=%" SCNu32 " max_step_hz=%" SCNu32
                       " max_slew_hz_per_s=%" SCNu32,
                       &h->spacecraft, &h->apid, &h->service, &h->source_id, &h->max_packet_bytes,
                       &h->clock_hz, &h->update_rate_hz, &h->max_knots, &h->max_rate_hz_per_s,
                       &h->max_step_hz, &h->max_slew_hz_per_s);
    if (found < 10 || h->update_rate_hz == 0)
        return false;
    has_booted = onboard_boot(&spacecraft, h, print_report);
    if (!has_booted)
        fprintf(stderr, "onboard: built for at most %d knots\n", ONBOARD_MAX_KNOTS);
    return has_booted;
}

static bool read_clock(const char *text)
{
    uint64_t now;
    if (sscanf(text, "%" SCNu64, &now) != 1)
        return false;
    onboard_read_clock(&spacecraft, now);
    return true;
}

static unsigned digit_value(char digit)
{
    return (unsigned)(digit <= '9' ? digit - '0' : tolower(digit) - 'a' + 10);
}

static bool receive(const char *digits)
{
    static uint8_t buffer[LONGEST_PACKET];
    size_t length = strspn(digits, "0123456789abcdefABCDEF") / 2;
    if (length > LONGEST_PACKET || digits[2 * length] != '\0')
        return false;
    /* It ends with the buffer, so that a sanitizer sees any read past its end. */
    uint8_t *packet = buffer + LONGEST_PACKET - length;
    for (size_t i = 0; i < length; i++)
        packet[i] = (uint8_t)(digit_value(digits[2 * i]) << 4 | digit_value(digits[2 * i + 1]));
    onboard_receive(&spacecraft, packet, length);
    return true;
}

static bool print_words(void)
{
    struct onboard_word words[ONBOARD_CHANNELS];
    size_t count = onboard_words(&spacecraft, words);
    for (size_t i = 0; i < count; i++)
        printf("word %d %" PRId64 "\n", words[i].laser, words[i].value);
    return true;
}

static bool answer(const char *request)
{
    if (strncmp(request, "boot ", 5) == 0)
        return boot(request + 5);
    if (!has_booted)
        return false;
    if (strncmp(request, "time ", 5) == 0)
        return read_clock(request + 5);
    if (strncmp(request, "tc ", 3) == 0)
        return receive(request + 3);
    return strcmp(request, "words") == 0 && print_words();
}

int main(void)
{
    static char line[2 * LONGEST_PACKET + 8];
    while (fgets(line, sizeof line, stdin)) {
        line[strcspn(line, "\r\n")] = '\0';
        if (!answer(line)) {
            fprintf(stderr, "onboard: cannot follow the request '%.60s'\n", line);
            return 2;
        }
        puts("ok");
        fflush(stdout);
    }
    return 0;
}
