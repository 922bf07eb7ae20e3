/*
 * picolibc's own start-up code serves, with --crt0=semihost. This adds a console that passes whole
 * lines to the debugger or the emulator, where picolibc's would stop the core for each character.
 */
#include <semihost.h>
#include <stdio.h>

static char line[256];
static size_t length;

static int flush(FILE *file)
{
    static int console = -1;
    (void)file;
    if (console < 0) {
        console = sys_semihost_open(":tt", SH_OPEN_W);
    }
    const uintptr_t unwritten = sys_semihost_write(console, line, length);
    length = 0;
    return unwritten == 0 ? 0 : EOF;
}

static int put(char character, FILE *file)
{
    line[length++] = character;
    const int failure = character == '\n' || length == sizeof line ? flush(file) : 0;
    return failure ? EOF : (unsigned char)character;
}

static FILE output = FDEV_SETUP_STREAM(put, NULL, flush, _FDEV_SETUP_WRITE);

FILE *const stdin = &output;
FILE *const stdout = &output;
FILE *const stderr = &output;
