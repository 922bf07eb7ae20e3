#include "autopilot_course.h"

#include "autopilot_trig.h"

AUTOPILOT_RARE bool autopilot_course_add(
    autopilot_course *line, const autopilot_real angles[2], autopilot_real noise, autopilot_real travel[2])
{
    if ((autopilot_real)line->elapsed * AUTOPILOT_SAMPLE_TIME > AUTOPILOT_COURSE_MOST_TIME && line->elapsed > 2) {
        line->count = 0;
    }
    if (line->count == 0) {
        memset(line, 0, sizeof *line);
        memcpy(line->origin, angles, sizeof line->origin);
    }
    const autopilot_real time = (autopilot_real)line->elapsed; /* Refused samples leave gaps. */
    for (int i = 0; i < 2; i++) {
        line->sum[i] += angles[i] - line->origin[i];
        line->moment[i] += (angles[i] - line->origin[i]) * time;
    }
    line->time_sum += time;
    line->time_squares += time * time;
    const autopilot_real count = (autopilot_real)++line->count;
    if (line->count < 2 || (time + 1) * AUTOPILOT_SAMPLE_TIME < AUTOPILOT_COURSE_LEAST_TIME) {
        return false;
    }

    /* The slopes' variance is the angles' over `spread`. */
    const autopilot_real middle = line->time_sum / count;
    const autopilot_real spread = line->time_squares - middle * line->time_sum;
    travel[0] = (line->moment[0] - middle * line->sum[0]) / spread;
    travel[1] = autopilot_cos(angles[0]) * (line->moment[1] - middle * line->sum[1]) / spread;
    const autopilot_real squared_travel = autopilot_square(travel[0]) + autopilot_square(travel[1]);
    return squared_travel * spread > autopilot_square(AUTOPILOT_COURSE_SIGNAL * noise);
}
