"""Firmware may run several controllers at once, and give one orders while it steps."""

import os
import subprocess

import pytest

from support import library_sources, run, tool

FLIGHT = """
    static void *fly_NAME(void *argument) {
        flight *f = argument;
        NAME_controller *controller = malloc(sizeof *controller);
        NAME_init(controller);
        double theta = 0.5, phi = f->start, heading = 1, in_transit[70] = {0};
        for (int step = 0; step < STEPS; step++) {
            const NAME_input input = {.theta = theta, .phi = phi, .line_length = 90};
            NAME_output output;
            NAME_step(controller, &input, &output);
            theta += 0.0015 * cos(heading), phi += 0.0015 * sin(heading) / cos(theta);
            heading += 0.01 * in_transit[step % 70];
            f->steering[step] = in_transit[step % 70] = output.steering;
        }
        NAME_free(controller);
        free(controller);
        return NULL;
    }
"""
PROGRAM = """
    #include <math.h>
    #include <pthread.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include <string.h>
    #include "paper.h"
    #include "min_height.h"
    enum { STEPS = 3000, COUNT = 3 };
    typedef struct { double start, steering[STEPS]; } flight;
    FLIGHTS
    int main(void) {
        void *(*fly[COUNT])(void *) = {fly_paper, fly_paper, fly_min_height};
        static flight alone[COUNT], together[COUNT];
        pthread_t threads[COUNT];
        for (int i = 0; i < COUNT; i++) {
            alone[i].start = together[i].start = 0.1 * i;
            fly[i](&alone[i]);
        }
        for (int i = 0; i < COUNT; i++) pthread_create(&threads[i], NULL, fly[i], &together[i]);
        for (int i = 0; i < COUNT; i++) pthread_join(threads[i], NULL);
        for (int i = 0; i < COUNT; i++) printf("%.17g ", together[i].steering[STEPS - 1]);
        return memcmp(alone, together, sizeof alone) != 0;
    }
"""
# The threads pace each other only by relaxed atomics, which order nothing and so hide no race.
ORDERS = """
    #include <math.h>
    #include <pthread.h>
    #include <sched.h>
    #include <stdatomic.h>
    #include <stdio.h>
    #include "NAME.h"
    enum { ROUNDS = 30, STEPS_PER_ROUND = 40 };
    static NAME_controller controller;
    static atomic_int steps, rounds;
    static int posts;
    static void wait_for(atomic_int *count, int least) {
        while (atomic_load_explicit(count, memory_order_relaxed) < least) sched_yield();
    }
    static void *give_orders(void *unused) {
        for (int round = 0; round < ROUNDS; round++) {
            wait_for(&steps, round * STEPS_PER_ROUND + 1);
            NAME_parameters parameters = NAME_default_parameters();
            parameters.gain += 0.001 * round;
            posts += NAME_post_parameters(&controller, &parameters) == 0;
    #if PUMPS
            const int modes[] = {PUMPING_PARK, PUMPING_FIGURE, PUMPING_PUMP};
            NAME_set_mode(&controller, modes[round / 5 % 3]);
            NAME_set_winch(&controller, round % 2);
    #else
            NAME_set_mode(&controller, PAPER_FIGURE);
    #endif
            atomic_store_explicit(&rounds, round + 1, memory_order_relaxed);
        }
        return unused;
    }
    int main(void) {
        pthread_t crew;
        NAME_init(&controller);
        pthread_create(&crew, NULL, give_orders, NULL);
        NAME_input input = {.theta = 0.5, .line_length = 90};
        double heading = 1, in_transit[70] = {0};
        int held = 0;
        for (int step = 0; step < ROUNDS * STEPS_PER_ROUND; step++) {
            wait_for(&rounds, (step + STEPS_PER_ROUND / 2) / STEPS_PER_ROUND);
            NAME_output output;
            NAME_step(&controller, &input, &output);
            input.theta += 0.0015 * cos(heading), input.phi += 0.0015 * sin(heading);
            heading += 0.01 * in_transit[step % 70];
            in_transit[step % 70] = output.steering;
    #if PUMPS
            input.has_tether_force = true, input.tether_force = 500 + step % 7;
            input.line_length += 0.01 * output.reel_speed;
            held += (output.more_status & PUMPING_MORE_WINCH_HELD) != 0;
    #endif
            atomic_store_explicit(&steps, step + 1, memory_order_relaxed);
        }
        pthread_join(crew, NULL);
        printf("%d %d", posts, held);
        return 0;
    }
"""
WITHOUT_ATOMICS = [
    "-D__atomic_load_n(word, order)=(*(word))",
    "-D__atomic_store_n(word, value, order)=(*(word) = (value))",
]


def ordered_under_the_sanitizer(folder, name, scratch, flags=()):
    (scratch / "orders.c").write_text(ORDERS.replace("NAME", name))
    flags = ["-g", "-fsanitize=thread", f"-DPUMPS={int(name == 'pumping')}", f"-I{folder}", *flags]
    run(tool("clang"), *flags, "orders.c", *library_sources(folder), "-lm", cwd=scratch)
    environment = os.environ | {"TSAN_OPTIONS": "symbolize=0"}
    options = {"cwd": scratch, "env": environment, "capture_output": True, "text": True}
    done = subprocess.run(["./a.out"], timeout=120, **options)
    # An older sanitizer cannot start where the kernel randomises more address bits than it expects.
    if not done.stdout:
        done = subprocess.run([tool("setarch"), "-R", "./a.out"], timeout=120, **options)
    return done


@pytest.mark.parametrize("name", ["paper", "pumping"])
def test_posts_and_orders_do_not_race_with_a_step(built, tmp_path, name):
    done = ordered_under_the_sanitizer(built(name), name, tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    posts, held_steps = map(int, done.stdout.split())
    assert posts > 1  # The mailbox takes a second post only once a step has emptied it.
    assert (0 < held_steps < 1200) == (name == "pumping")


def test_the_sanitizer_finds_the_races_if_the_atomics_are_taken_out(built, tmp_path):
    done = ordered_under_the_sanitizer(built("paper"), "paper", tmp_path, WITHOUT_ATOMICS)
    assert "ThreadSanitizer: data race" in done.stderr


def test_controllers_on_threads_give_what_they_give_alone(built, tmp_path):
    names = ("paper", "min_height")
    flights = "".join(FLIGHT.replace("NAME", name) for name in names)
    (tmp_path / "threads.c").write_text(PROGRAM.replace("FLIGHTS", flights))
    inputs = [x for name in names for x in (f"-I{built(name)}", *library_sources(built(name)))]
    run(tool("gcc"), "-O1", "-pthread", "threads.c", *inputs, "-lm", cwd=tmp_path)
    assert len(set(run(tmp_path / "a.out").split())) == 3
