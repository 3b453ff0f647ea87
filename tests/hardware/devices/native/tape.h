/* The antenna behind both stand-ins: a file of cu8 samples, played on time, with scripted faults.
 * standins.py sets the STANDIN_ variables and describes the faults. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum tape_result { TAPE_SAMPLES, TAPE_WAIT, TAPE_OVERFLOW, TAPE_UNPLUGGED, TAPE_DROP, TAPE_END };

static struct {
    FILE *file;
    long long length, position; /* in samples; the position goes on rising when the file loops */
    double speed;
    double played_to_s, wake_s, back_s; /* on the monotonic clock */
    int loop;
    const char *script; /* the faults still to come */
} tape;

static const char *setting(const char *name, const char *otherwise) {
    const char *value = getenv(name);
    return value ? value : otherwise;
}

static double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

static void nap(double seconds) {
    struct timespec span = {0, (long)(1e9 * (seconds < 0.02 ? seconds : 0.02))};
    nanosleep(&span, NULL);
}

static void note(const char *format, ...) {
    FILE *log = fopen(setting("STANDIN_LOG", "/dev/null"), "a");
    va_list values;
    va_start(values, format);
    vfprintf(log, format, values);
    va_end(values);
    fputc('\n', log);
    fclose(log);
}

static int tape_has(const char *trait) { return strstr(setting("STANDIN_TRAITS", ""), trait) != NULL; }

static int tape_present(void) { return !tape_has("absent") && now_s() >= tape.back_s; }

/* The sky does not wait: a stream that starts again has missed the time between, at life's own speed. */
static void tape_start(double rate_hz) {
    double now = now_s();
    if (tape.file) {
        tape.position += (long long)((now - tape.played_to_s) * rate_hz);
    } else {
        struct timespec utc;
        clock_gettime(CLOCK_REALTIME, &utc);
        tape.file = fopen(setting("STANDIN_SAMPLES", ""), "rb");
        if (!tape.file) abort();
        fseeko(tape.file, 0, SEEK_END);
        tape.length = ftello(tape.file) / 2;
        tape.speed = atof(setting("STANDIN_SPEED", "1"));
        tape.loop = tape_has("loop");
        tape.script = setting("STANDIN_FAULTS", "");
        note("began %.6f", utc.tv_sec + utc.tv_nsec * 1e-9);
    }
    tape.played_to_s = now;
}

static enum tape_result tape_fault(double rate_hz) {
    char kind[16];
    double at_s, length_s;
    int used;
    if (sscanf(tape.script, " %15s %lf %lf%n", kind, &at_s, &length_s, &used) != 3) return TAPE_SAMPLES;
    if (tape.position < at_s * rate_hz) return TAPE_SAMPLES;
    tape.script += used;
    if (!strcmp(kind, "drop")) return TAPE_DROP;
    if (!strcmp(kind, "unplug")) {
        tape.back_s = now_s() + length_s;
        return TAPE_UNPLUGGED;
    }
    if (!strcmp(kind, "stall")) {
        tape.wake_s = now_s() + length_s;
    } else if (!strcmp(kind, "timeouts")) {
        tape.played_to_s += length_s;
        note("late %.6f", length_s);
    } else { /* loss or overflow */
        tape.position += (long long)(length_s * rate_hz + 0.5);
        tape.played_to_s += length_s / tape.speed;
    }
    return strcmp(kind, "overflow") ? TAPE_WAIT : TAPE_OVERFLOW;
}

/* Gives up to *count samples once they are due. Returns within 20 ms, so that the caller can be cancelled. */
static enum tape_result tape_read(unsigned char *bytes, size_t *count, double rate_hz) {
    enum tape_result fault = tape_fault(rate_hz);
    if (fault != TAPE_SAMPLES) return fault;
    if (!tape.loop && tape.position >= tape.length) {
        nap(1);
        return TAPE_END;
    }
    double due_s = tape.played_to_s + *count / rate_hz / tape.speed;
    double wait_s = (due_s > tape.wake_s ? due_s : tape.wake_s) - now_s();
    if (wait_s > 0) {
        nap(wait_s);
        return TAPE_WAIT;
    }
    size_t got = 0;
    do {
        fseeko(tape.file, 2 * ((tape.position + got) % tape.length), SEEK_SET);
        got += fread(bytes + 2 * got, 2, *count - got, tape.file);
    } while (tape.loop && got < *count);
    tape.position += *count = got;
    /* At life's speed it catches up after a delay, as a driver's queue does. Faster, it just goes on. */
    tape.played_to_s = tape.speed > 1 && wait_s < -0.05 ? now_s() : due_s;
    return TAPE_SAMPLES;
}
