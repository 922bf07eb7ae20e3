"""Controllers share nothing, so that firmware may run several at once."""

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


def test_controllers_on_threads_give_what_they_give_alone(built, tmp_path):
    names = ("paper", "min_height")
    flights = "".join(FLIGHT.replace("NAME", name) for name in names)
    (tmp_path / "threads.c").write_text(PROGRAM.replace("FLIGHTS", flights))
    inputs = [x for name in names for x in (f"-I{built(name)}", *library_sources(built(name)))]
    run(tool("gcc"), "-O1", "-pthread", "threads.c", *inputs, "-lm", cwd=tmp_path)
    assert len(set(run(tmp_path / "a.out").split())) == 3
