/*
 * Times one call, by whatever the target has.
 *
 * KG_SELFTEST_SYSTICK: a Cortex-M's SysTick, which counts cycles on a board, and under QEMU
 *     with -icount follows the instructions. The self-test then owns SysTick_Handler.
 * KG_SELFTEST_MCYCLE: RISC-V's counter of cycles, which under -icount follows the instructions too.
 * KG_SELFTEST_MARKS: system calls that kitegen's plugin for QEMU's user mode notes.
 * With none of them, every call takes no time.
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

/* Two instructions a turn. */
static inline void spin(uint32_t turns)
{
    __asm__ volatile(".syntax unified\n1: subs %0, #1\nbne 1b" : "+l"(turns) : : "cc");
}

#elif defined(KG_SELFTEST_MCYCLE)

static uint32_t stopwatch_started;

static inline uint32_t cycles_so_far(void)
{
    uint32_t cycles;
    __asm__ volatile(".option arch, +zicsr\ncsrr %0, mcycle" : "=r"(cycles) : : "memory");
    return cycles;
}

static inline void stopwatch_start(void)
{
    stopwatch_started = cycles_so_far();
}

static inline uint32_t stopwatch_stop(void)
{
    return cycles_so_far() - stopwatch_started;
}

/* Two instructions a turn. */
static inline void spin(uint32_t turns)
{
    __asm__ volatile("1: addi %0, %0, -1\nbnez %0, 1b" : "+r"(turns));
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

#endif

/* The ticks of two million instructions. */
static uint32_t stopwatch_calibration(void)
{
#if defined(KG_SELFTEST_SYSTICK) || defined(KG_SELFTEST_MCYCLE)
    uint32_t ticks[2];
    for (volatile uint32_t round = 0; round < 2; round++) { /* One copy of the code times both. */
        stopwatch_start();
        spin(1 + round * 1000000u);
        const uint32_t taken = stopwatch_stop();
        ticks[round] = taken;
    }
    return ticks[1] - ticks[0];
#else
    return 0;
#endif
}

#endif
