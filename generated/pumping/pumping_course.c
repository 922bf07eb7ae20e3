#include "pumping_course.h"

#include "pumping_trig.h"

PUMPING_RARE bool pumping_course_add(
    pumping_course *line, const pumping_real angles[2], pumping_real noise, pumping_real travel[2])
{
    if ((pumping_real)line->elapsed * PUMPING_SAMPLE_TIME > PUMPING_COURSE_MOST_TIME && line->elapsed > 2) {
        line->count = 0;
    }
    if (line->count == 0) {
        memset(line, 0, sizeof *line);
        memcpy(line->origin, angles, sizeof line->origin);
    }
    const pumping_real time = (pumping_real)line->elapsed; /* Refused samples leave gaps. */
    for (int i = 0; i < 2; i++) {
        line->sum[i] += angles[i] - line->origin[i];
        line->moment[i] += (angles[i] - line->origin[i]) * time;
    }
    line->time_sum += time;
    line->time_squares += time * time;
    const pumping_real count = (pumping_real)++line->count;
    if (line->count < 2 || (time + 1) * PUMPING_SAMPLE_TIME < PUMPING_COURSE_LEAST_TIME) {
        return false;
    }

    /* The slopes' variance is the angles' over `spread`. */
    const pumping_real middle = line->time_sum / count;
    const pumping_real spread = line->time_squares - middle * line->time_sum;
    travel[0] = (line->moment[0] - middle * line->sum[0]) / spread;
    travel[1] = pumping_cos(angles[0]) * (line->moment[1] - middle * line->sum[1]) / spread;
    const pumping_real squared_travel = pumping_square(travel[0]) + pumping_square(travel[1]);
    return squared_travel * spread > pumping_square(PUMPING_COURSE_SIGNAL * noise);
}
