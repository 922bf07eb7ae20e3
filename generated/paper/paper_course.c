#include "paper_course.h"

#include "paper_trig.h"

PAPER_RARE bool paper_course_add(
    paper_course *line, const paper_real angles[2], paper_real noise, paper_real travel[2])
{
    if ((paper_real)line->elapsed * PAPER_SAMPLE_TIME > PAPER_COURSE_MOST_TIME && line->elapsed > 2) {
        line->count = 0;
    }
    if (line->count == 0) {
        memset(line, 0, sizeof *line);
        memcpy(line->origin, angles, sizeof line->origin);
    }
    const paper_real time = (paper_real)line->elapsed; /* Refused samples leave gaps. */
    for (int i = 0; i < 2; i++) {
        line->sum[i] += angles[i] - line->origin[i];
        line->moment[i] += (angles[i] - line->origin[i]) * time;
    }
    line->time_sum += time;
    line->time_squares += time * time;
    const paper_real count = (paper_real)++line->count;
    if (line->count < 2 || (time + 1) * PAPER_SAMPLE_TIME < PAPER_COURSE_LEAST_TIME) {
        return false;
    }

    /* The slopes' variance is the angles' over `spread`. */
    const paper_real middle = line->time_sum / count;
    const paper_real spread = line->time_squares - middle * line->time_sum;
    travel[0] = (line->moment[0] - middle * line->sum[0]) / spread;
    travel[1] = paper_cos(angles[0]) * (line->moment[1] - middle * line->sum[1]) / spread;
    const paper_real squared_travel = paper_square(travel[0]) + paper_square(travel[1]);
    return squared_travel * spread > paper_square(PAPER_COURSE_SIGNAL * noise);
}
