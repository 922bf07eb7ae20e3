#include "kg_course.h"

#include "kg_trig.h"

KG_RARE bool kg_course_add(
    kg_course *line, const kg_real angles[2], kg_real noise, kg_real travel[2])
{
    if ((kg_real)line->elapsed * KG_SAMPLE_TIME > KG_COURSE_MOST_TIME && line->elapsed > 2) {
        line->count = 0;
    }
    if (line->count == 0) {
        memset(line, 0, sizeof *line);
        memcpy(line->origin, angles, sizeof line->origin);
    }
    const kg_real time = (kg_real)line->elapsed; /* Refused samples leave gaps. */
    for (int i = 0; i < 2; i++) {
        line->sum[i] += angles[i] - line->origin[i];
        line->moment[i] += (angles[i] - line->origin[i]) * time;
    }
    line->time_sum += time;
    line->time_squares += time * time;
    const kg_real count = (kg_real)++line->count;
    if (line->count < 2 || (time + 1) * KG_SAMPLE_TIME < KG_COURSE_LEAST_TIME) {
        return false;
    }

    /* The slopes' variance is the angles' over `spread`. */
    const kg_real middle = line->time_sum / count;
    const kg_real spread = line->time_squares - middle * line->time_sum;
    travel[0] = (line->moment[0] - middle * line->sum[0]) / spread;
    travel[1] = kg_cos(angles[0]) * (line->moment[1] - middle * line->sum[1]) / spread;
    const kg_real squared_travel = kg_square(travel[0]) + kg_square(travel[1]);
    return squared_travel * spread > kg_square(KG_COURSE_SIGNAL * noise);
}
