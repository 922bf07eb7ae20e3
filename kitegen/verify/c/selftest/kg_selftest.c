/*
 * The self-test: runs the reference's vectors through the controller, compares the results, and
 * prints a verdict. It needs printf and calloc, which the controller itself does not.
 *
 * KG_SELFTEST_TRACE also prints every result, for `kitegen verify` to judge. KG_SELFTEST_FILE takes
 * the vectors from test_vectors.bin, for when no flash would hold them.
 */
#include <stdio.h>
#include <stdlib.h>

/* Only integers are printed, and newlib's printf for those leaves more flash for the vectors. */
#if defined(_NEWLIB_VERSION) && !defined(__PICOLIBC__)
int iprintf(const char *format, ...);
#define printf iprintf
#endif

#include "../kg_math.h"
#include "kg_stack_gauge.h"
#include "kg_stopwatch.h"
#include "kg_vectors.h"

typedef void step_function(kg_controller *, const kg_input *, kg_output *);

typedef struct {
    kg_real error;
    int cases;
} outcome;

static uint32_t worst_ticks, worst_stack;

static void measure_call(
    step_function *step, kg_controller *controller, const kg_input *input, kg_output *output)
{
    step_function *volatile opaque = step; /* So that the timed code is always the same. */
    const painted_stack painted = paint_stack();
    stopwatch_start();
    opaque(controller, input, output);
    const uint32_t ticks = stopwatch_stop(), stack = stack_used(painted);
    worst_ticks = ticks > worst_ticks ? ticks : worst_ticks;
    worst_stack = stack > worst_stack ? stack : worst_stack;
#ifdef KG_SELFTEST_TRACE
    printf("@step %lu %lu\n", (unsigned long)ticks, (unsigned long)stack);
#endif
}

static void (*const volatile measure)(
    step_function *, kg_controller *, const kg_input *, kg_output *) = measure_call;

/* The probe is compiled here, so that each of its steps is timed. */
#define kg_step(controller, input, output) measure(kg_step, controller, input, output)
#include "kg_probe.c"
#undef kg_step

/* An empty step, which measures the overhead of the timing itself. */
static void no_step(kg_controller *controller, const kg_input *input, kg_output *output)
{
    (void)controller, (void)input, (void)output;
}

/* The next numbers, which stay valid until the next call. NULL if there are none. */
static const kg_real *read_numbers(int count)
{
#ifdef KG_SELFTEST_FILE
    static FILE *file;
    static kg_real *numbers;
    if (file == NULL) {
        file = fopen("test_vectors.bin", "rb");
        numbers = calloc((size_t)kg_most_numbers, sizeof *numbers);
    }
    if (file == NULL || numbers == NULL ||
        fread(numbers, sizeof *numbers, (size_t)count, file) != (size_t)count) {
        puts("self-test FAILED: test_vectors.bin cannot be read");
        exit(EXIT_FAILURE);
    }
    return numbers;
#else
    static const kg_real *next = kg_test_vectors;
    next += count;
    return next - count;
#endif
}

static int read_whole_number(void)
{
    return (int)*read_numbers(1);
}

static void trace_results(const kg_real *results, int count)
{
#ifdef KG_SELFTEST_TRACE
    fputs("@results ", stdout);
    for (size_t i = 0; i < (size_t)count * sizeof *results; i++) {
        const unsigned char byte = ((const unsigned char *)results)[i];
        putchar("0123456789abcdef"[byte / 16]);
        putchar("0123456789abcdef"[byte % 16]);
    }
    puts(".");
#else
    (void)results, (void)count;
#endif
}

static kg_real error_of(kg_real found, kg_real expected)
{
    if (!isfinite(expected)) {
        return 0;
    }
    const kg_real size = KG_MATH(fabs)(expected);
    const kg_real error = KG_MATH(fabs)(found - expected) / (size > 1 ? size : 1);
    return isnan(error) ? (kg_real)INFINITY : error;
}

static void compare(const kg_real *results, int count, bool is_as_before, outcome outcomes[])
{
    static int announced, checks[KG_MOST_GROUPS], sizes[KG_MOST_GROUPS]; /* of the last vector */
    if (!is_as_before) {
        announced = read_whole_number();
    }
    int used = 0;
    for (int groups = announced; groups > 0; groups--) {
        const int slot = groups % KG_MOST_GROUPS;
        if (!is_as_before) {
            checks[slot] = read_whole_number();
            sizes[slot] = read_whole_number();
        }
        outcome *check = &outcomes[checks[slot]];
        const int size = sizes[slot];
        const kg_real *expected = read_numbers(size);
        for (int i = 0; i < size && used + i < count; i++) {
            const kg_real error = error_of(results[used + i], expected[i]);
            check->error = error > check->error ? error : check->error;
        }
        used += size;
        if (used > count || (groups == 1 && used != count)) {
            check->error = (kg_real)INFINITY;
        }
        check->cases++;
    }
}

static bool report_verdict(const outcome outcomes[])
{
    bool passed = true;
    for (int i = 0; i < kg_check_count; i++) {
        const kg_check *check = &kg_checks[i];
        const bool ok = outcomes[i].cases > 0 && outcomes[i].error <= check->tolerance;
        printf("%-28s %5d cases  %s\n", check->name, outcomes[i].cases, ok ? "ok" : "FAILED");
        passed = passed && ok;
    }
    if (worst_ticks > 0) {
#ifdef KG_SELFTEST_MCYCLE
        printf("longest step: %lu ticks of mcycle\n", (unsigned long)worst_ticks);
#else
        printf("longest step: %lu ticks of SysTick\n", (unsigned long)worst_ticks);
#endif
    }
    if (worst_stack > 0) {
        printf("deepest step: %lu bytes of stack\n", (unsigned long)worst_stack);
    }
    puts(passed ? "self-test PASSED" : "self-test FAILED");
    return passed;
}

int main(void)
{
    setvbuf(stdout, NULL, _IOLBF, BUFSIZ); /* What was printed must outlive a crash. */
    puts("self-test started");
    void *bench = calloc(1, kg_probe_size());
    kg_real *results = calloc((size_t)kg_most_numbers, sizeof *results);
    outcome *outcomes = calloc((size_t)kg_check_count + 1, sizeof *outcomes);
    bool passed = false;
    if (bench == NULL || results == NULL || outcomes == NULL) {
        puts("self-test FAILED: too little RAM");
    } else {
#ifdef KG_SELFTEST_TRACE
        printf("@calibration %lu\n", (unsigned long)stopwatch_calibration());
#else
        (void)stopwatch_calibration;
#endif
        measure(no_step, NULL, NULL, NULL);
        int block = 0, inputs = 0;
        for (int next = read_whole_number(); next != -1; next = read_whole_number()) {
            if (next != KG_AS_BEFORE) {
                block = next;
                inputs = read_whole_number();
            }
            const int count = kg_probe(bench, block, read_numbers(inputs), results);
            trace_results(results, count);
            compare(results, count, next == KG_AS_BEFORE, outcomes);
        }
        passed = report_verdict(outcomes);
    }
    free(outcomes);
    free(results);
    free(bench);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
