/*
 * Times one call for the self-test, by whatever the target has.
 *
 * KG_SELFTEST_SYSTICK: a Cortex-M's SysTick, which counts cycles on a board, and under QEMU
 *     with -icount follows the instructions. The self-test then owns SysTick_Handler.
 * KG_SELFTEST_MARKS: system calls that kitegen's plugin for QEMU's user mode notes.
 * With neither, every call takes no time.
 */
#ifndef KG_STOPWATCH_H
#define KG_STOPWATCH_H

#include <stdint.h>

#if defined(KG_SELFTEST_SYSTICK)

#define KG_SYSTICK_CONTROL (*(volatile uint32_t *)0xE000E010u)
#define KG_SYSTICK_RELOAD (*(volatile uint32_t *)0xE000E014u)
#define KG_SYSTICK_VALUE (*(volatile uint32_t *)0xE000E018u)
#define KG_SYSTICK_ON 7u /* enabled, interrupting, on the core's clock */
#define KG_SYSTICK_PERIOD 0x1000000u

static volatile uint32_t wraps;

void SysTick_Handler(void);
void SysTick_Handler(void)
{
    wraps++;
}

static inline void stopwatch_start(void)
{
    KG_SYSTICK_CONTROL = 0;
    KG_SYSTICK_RELOAD = KG_SYSTICK_PERIOD - 1;
    KG_SYSTICK_VALUE = 0;
    wraps = 0;
    KG_SYSTICK_CONTROL = KG_SYSTICK_ON;
}

static inline uint32_t stopwatch_stop(void)
{
    uint32_t periods, value;
    do {
        periods = wraps;
        value = KG_SYSTICK_VALUE;
    } while (periods != wraps);
    KG_SYSTICK_CONTROL = 0;
    return periods * KG_SYSTICK_PERIOD + (KG_SYSTICK_PERIOD - value) % KG_SYSTICK_PERIOD;
}

/* The ticks of two million instructions. */
static uint32_t stopwatch_calibration(void)
{
    uint32_t ticks[2];
    for (uint32_t round = 0; round < 2; round++) {
        uint32_t count = 1 + round * 1000000u;
        stopwatch_start();
        __asm__ volatile(".syntax unified\n1: subs %0, #1\nbne 1b" : "+l"(count) : : "cc");
        ticks[round] = stopwatch_stop();
    }
    return ticks[1] - ticks[0];
}

#else

#if defined(KG_SELFTEST_MARKS)
long syscall(long number, ...);
#define KG_MARK() syscall(0x4b47)
#else
#define KG_MARK() 0
#endif

static inline void stopwatch_start(void)
{
    (void)KG_MARK();
}

static inline uint32_t stopwatch_stop(void)
{
    (void)KG_MARK();
    return 0;
}

static uint32_t stopwatch_calibration(void)
{
    return 0;
}

#endif
#endif
