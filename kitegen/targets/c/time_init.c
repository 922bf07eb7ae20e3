/* Times kg_init, and prints that as the self-test prints a step. */
#include <stdio.h>

#include "kg.h"
#include "selftest/kg_stopwatch.h"

typedef kg_status init_function(kg_controller *);

static kg_status no_init(kg_controller *controller)
{
    (void)controller;
    return KG_OK;
}

int main(void)
{
    static kg_controller controller;
    static init_function *const volatile calls[] = {no_init, kg_init};
    printf("@calibration %lu\n", (unsigned long)stopwatch_calibration());
    for (volatile int i = 0; i < 2; i++) { /* One copy of the code times both. */
        stopwatch_start();
        calls[i](&controller);
        printf("@step %lu 0\n", (unsigned long)stopwatch_stop());
    }
    puts("@done");
    return 0;
}
