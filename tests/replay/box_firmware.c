/* A step is interrupted by a crew that gives orders, and a second thread stores the bytes. */
#define _DEFAULT_SOURCE
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "pumping_box.h"

enum { STEPS = 1500 };

static pumping_controller controller;
static pumping_box box;
/* Relaxed atomics order nothing, and so hide no race. */
static int is_stepping, has_ended, overlaps;
#define LOAD(word) __atomic_load_n(&word, __ATOMIC_RELAXED)
#define STORE(word, value) __atomic_store_n(&word, value, __ATOMIC_RELAXED)

static void *give_orders(void *unused)
{
    const int modes[] = {PUMPING_PARK, PUMPING_FIGURE, PUMPING_PUMP};
    for (int round = 0; !LOAD(has_ended); round++) {
        pumping_parameters parameters = pumping_default_parameters();
        parameters.gain += 0.001 * (round % 50);
        pumping_post_parameters(&controller, &parameters);
        pumping_set_mode(&controller, modes[round % 3]);
        pumping_set_winch(&controller, round % 2);
        overlaps += LOAD(is_stepping);
        usleep(300);
    }
    return unused;
}

static void *store(void *file)
{
    uint8_t bytes[1000];
    for (;;) {
        const int is_last = __atomic_load_n(&has_ended, __ATOMIC_ACQUIRE);
        size_t count;
        while ((count = pumping_box_read(&box, bytes, sizeof bytes)) > 0) {
            fwrite(bytes, 1, count, file);
        }
        if (is_last) {
            return NULL;
        }
        usleep(1000);
    }
}

int main(void)
{
    static uint8_t ring[1 << 20];
    FILE *file = fopen("threads.box", "wb");
#ifdef __x86_64__
    __builtin_ia32_ldmxcsr(0x9fc0); /* Subnormal numbers become zero. */
#endif
    pumping_box_init(&box, &controller, ring, sizeof ring);
    box.interval = 400;
    pthread_t crew, card;
    pthread_create(&crew, NULL, give_orders, NULL);
    pthread_create(&card, NULL, store, file);
    pumping_input input = {.theta = 0.5, .line_length = 90, .has_tether_force = true};
    double heading = 1, in_transit[70] = {0};
    for (int step = 0; step < STEPS; step++) {
        pumping_output output;
        input.tether_force = 500 + step % 7;
        STORE(is_stepping, 1);
        pumping_box_step(&box, &controller, &input, &output);
        STORE(is_stepping, 0);
        input.theta += 0.0015 * cos(heading), input.phi += 0.0015 * sin(heading);
        input.line_length += 0.01 * output.reel_speed;
        heading += 0.01 * in_transit[step % 70];
        in_transit[step % 70] = output.steering;
    }
    __atomic_store_n(&has_ended, 1, __ATOMIC_RELEASE);
    pthread_join(crew, NULL);
    pthread_join(card, NULL);
    fclose(file);
    printf("%d", overlaps);
    return 0;
}
