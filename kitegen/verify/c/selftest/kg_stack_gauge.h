/*
 * Sees how deep a call goes, by painting the stack beforehand.
 *
 * KG_SELFTEST_PAINT turns it on. It is only for a microcontroller whose stack grows down toward the
 * heap with nothing between, as under firmware/board.ld.
 */
#ifndef KG_STACK_GAUGE_H
#define KG_STACK_GAUGE_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    volatile uint32_t *bottom;
    uint32_t words;
} painted_stack;

#define KG_PAINT 0xC5AC5AC5u
#define KG_MOST_PAINTED 8192u /* bytes */

#ifdef KG_SELFTEST_PAINT

void *sbrk(ptrdiff_t increment);

/* Neither function may have a frame of its own, which would lie in the paint. */
__attribute__((always_inline)) static inline painted_stack paint_stack(void)
{
    volatile uint32_t *top;
#ifdef __riscv
    __asm__ volatile("mv %0, sp" : "=r"(top));
#else
    __asm__ volatile("mov %0, sp" : "=r"(top));
#endif
    const uintptr_t room = (uintptr_t)top - (uintptr_t)sbrk(0);
    const uint32_t words = (room < KG_MOST_PAINTED ? room : KG_MOST_PAINTED) / 4;
    const painted_stack painted = {top - words, words};
    for (uint32_t word = 0; word < words; word++) {
        painted.bottom[word] = KG_PAINT;
    }
    return painted;
}

__attribute__((always_inline)) static inline uint32_t stack_used(painted_stack painted)
{
    uint32_t untouched = 0;
    while (untouched < painted.words && painted.bottom[untouched] == KG_PAINT) {
        untouched++;
    }
    return 4 * (painted.words - untouched);
}

#else

static inline painted_stack paint_stack(void)
{
    const painted_stack nothing = {NULL, 0};
    return nothing;
}

static inline uint32_t stack_used(painted_stack painted)
{
    return painted.words;
}

#endif
#endif
