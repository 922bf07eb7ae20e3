/* Start-up code for any Cortex-M, to go with board.ld. A vendor's own can take its place. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xE000ED88u)
#define FPU_FULL_ACCESS (0xFu << 20)

extern char data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

int main(void);
void Reset_Handler(void);
void SysTick_Handler(void);

/* Opens the console of newlib's semihosting, where that is linked. */
void initialise_monitor_handles(void) __attribute__((weak));

static void stop(int status)
{
    fflush(stdout);
    _Exit(status);
}

static void fault(void)
{
    puts("\nthe processor faulted");
    stop(3);
}

void Reset_Handler(void)
{
#ifdef __ARM_FP
    COPROCESSOR_ACCESS |= FPU_FULL_ACCESS;
    __asm__ volatile("dsb\nisb" : : : "memory");
#endif
    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    if (initialise_monitor_handles != NULL) {
        initialise_monitor_handles();
    }
    stop(main());
}

__attribute__((section(".vectors"), used)) static const struct {
    void *initial_stack; /* cppcheck-suppress unusedStructMember */
    void (*handler[15])(void); /* cppcheck-suppress unusedStructMember */
} vectors = {
    stack_top,
    {Reset_Handler, fault, fault, fault, fault, fault, fault, fault, fault, fault, fault, fault,
        fault, fault, SysTick_Handler},
};
