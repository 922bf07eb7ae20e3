/*
 * A word that one thread writes while another reads it. What was written before a store is seen
 * after the load. Without GCC's atomics, which Clang has too, that holds on a single core only.
 */
#ifndef PAPER_SHARED_H
#define PAPER_SHARED_H

#include "paper_math.h"

static inline unsigned paper_shared_load(const volatile unsigned *word)
{
#if defined(__GNUC__)
    return __atomic_load_n(word, __ATOMIC_ACQUIRE);
#else
    return *word;
#endif
}

static inline void paper_shared_store(volatile unsigned *word, unsigned value)
{
#if defined(__GNUC__)
    __atomic_store_n(word, value, __ATOMIC_RELEASE);
#else
    *word = value;
#endif
}

#endif
