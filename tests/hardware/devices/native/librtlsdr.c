/* A stand-in for librtlsdr: what pyrtlsdr and rtl_tcp call, with one dongle that plays the tape. */
#include <netinet/in.h>
#include <stdint.h>
#include <sys/socket.h>

#include "tape.h"

enum { ACCESS = -3, NO_DEVICE = -4, BUSY = -6, R820T = 5 };
static const char SERIAL[] = "00000042";
static const int GAINS[] = {0, 90, 197, 297, 402, 496};
static volatile uint32_t rate_hz = 2048000, center_hz;
static volatile int gain, direct, streaming, cancelled;

uint32_t rtlsdr_get_device_count(void) { return tape_present(); }
const char *rtlsdr_get_device_name(uint32_t index) { return "Stand-in RTL2832U"; }
int rtlsdr_get_index_by_serial(const char *serial) { return strcmp(serial, SERIAL) ? -3 : 0; }
int rtlsdr_get_tuner_type(void *dev) { return R820T; }
uint32_t rtlsdr_get_sample_rate(void *dev) { return rate_hz; }
uint32_t rtlsdr_get_center_freq(void *dev) { return center_hz; }
int rtlsdr_get_tuner_gain(void *dev) { return gain; }

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
    if (tape_has("forbidden")) return ACCESS;
    if (maker) strcpy(maker, "Nobody");
    if (product) strcpy(product, "Stand-in");
    if (serial) strcpy(serial, SERIAL);
    return 0;
}

int rtlsdr_get_tuner_gains(void *dev, int *gains) {
    if (gains) memcpy(gains, GAINS, sizeof GAINS);
    return sizeof GAINS / sizeof *GAINS;
}

int rtlsdr_open(void **dev, uint32_t index) {
    if (index || !tape_present()) return NO_DEVICE;
    if (tape_has("forbidden")) return ACCESS;
    if (tape_has("busy")) return BUSY;
    *dev = &tape;
    note("open 1");
    return 0;
}

int rtlsdr_close(void *dev) {
    if (streaming) abort(); /* the real library would free memory that is in use */
    note("open 0");
    return 0;
}

int rtlsdr_set_sample_rate(void *dev, uint32_t hz) {
    if (hz <= 225000 || hz > 3200000 || (hz > 300000 && hz <= 900000)) return -22;
    note("rate %u", rate_hz = hz);
    return 0;
}

int rtlsdr_set_center_freq(void *dev, uint32_t hz) {
    if ((hz < 24000000 && !direct) || hz > 1766000000) return -1;
    note("center %u", center_hz = hz);
    return 0;
}

int rtlsdr_set_tuner_gain(void *dev, int tenths_db) { return note("gain %d", gain = tenths_db), 0; }
int rtlsdr_set_direct_sampling(void *dev, int mode) { return note("direct_sampling %d", direct = mode), 0; }
int rtlsdr_set_freq_correction(void *dev, int ppm) { return note("ppm %d", ppm), ppm ? 0 : -2; }

#define NOTED(name) int rtlsdr_set_##name(void *dev, int on) { return note(#name " %d", on), 0; }
NOTED(tuner_gain_mode) NOTED(agc_mode) NOTED(bias_tee) NOTED(dithering) NOTED(testmode)
#ifndef WITHOUT_IF_MODE /* as osmocom has it */
NOTED(tuner_if_mode)
#endif

#define IDLE(name) int rtlsdr_##name() { return 0; }
IDLE(reset_buffer) IDLE(get_freq_correction) IDLE(set_offset_tuning)
IDLE(set_tuner_if_gain) IDLE(set_xtal_freq) IDLE(get_xtal_freq) IDLE(read_sync) IDLE(wait_async)
#ifndef WITHOUT_GPIO /* as distributions build it */
IDLE(set_gpio_output) IDLE(set_gpio_input) IDLE(set_gpio_bit) IDLE(get_gpio_bit)
IDLE(set_gpio_byte) IDLE(get_gpio_byte) IDLE(set_gpio_status)
#endif

/* Inside rtl_tcp, cuts its connection to the client. */
static void drop_client(void) {
    for (int descriptor = 3; descriptor < 32; descriptor++) {
        struct sockaddr_storage peer;
        socklen_t size = sizeof peer;
        if (!getpeername(descriptor, (struct sockaddr *)&peer, &size) && peer.ss_family == AF_INET)
            shutdown(descriptor, SHUT_RDWR);
    }
}

typedef void (*callback_t)(unsigned char *bytes, uint32_t size, void *context);

int rtlsdr_read_async(void *dev, callback_t callback, void *context, uint32_t buffers, uint32_t size) {
    if (!tape_present()) return NO_DEVICE;
    if (!size || size % 512) size = 262144;
    unsigned char *bytes = malloc(size);
    enum tape_result result = TAPE_WAIT;
    cancelled = 0;
    streaming = 1;
    for (int i = 0; i < 5; i++) nap(1); /* rtl_tcp's client sets the rate now, and the tape has only one */
    tape_start(rate_hz);
    while (!cancelled && result != TAPE_UNPLUGGED) {
        size_t count = size / 2;
        result = tape_read(bytes, &count, rate_hz);
        if (result == TAPE_SAMPLES) {
            callback(bytes, 2 * count, context);
            memset(bytes, 0, size); /* whoever kept the buffer instead of copying it is found out */
        }
        if (result == TAPE_END) callback(bytes, 0, context); /* rtl_tcp sends its queue only when woken */
        if (result == TAPE_DROP) drop_client();
    }
    streaming = 0;
    free(bytes);
    return cancelled ? 0 : NO_DEVICE;
}

int rtlsdr_cancel_async(void *dev) {
    if (!streaming) return -2;
    cancelled = 1;
    return 0;
}
