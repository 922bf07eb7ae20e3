/* The arithmetic and geometry that the plants share. */
#ifndef KG_SIM_MATH_H
#define KG_SIM_MATH_H

#include <math.h>

#include "kg_sim.h"

typedef kg_sim_vector vector;

#define GRAVITY 9.81 /* m/s^2 */
#define PI 3.14159265358979323846

static inline double limited(double value, double limit)
{
    return fmin(fmax(value, -limit), limit);
}

static inline int steps_in(double duration, double longest_step)
{
    return (int)ceil(duration / longest_step * (1 - 1e-9));
}

/* The share of the way to its target that a first-order lag covers in one step. */
static inline double lag_share(double lag, double step)
{
    return lag > 0 ? -expm1(-step / lag) : 1;
}

static inline double quadratic(const double coefficients[3], double x)
{
    return coefficients[0] + x * (coefficients[1] + x * coefficients[2]);
}

/* Whether semi-implicit Euler steps follow a damped spring. `stiffness` is per mass, in 1/s^2. */
static inline bool spring_is_stable(double stiffness, double damping_time, double step)
{
    return stiffness >= 0 && stiffness * step * (step + 2 * damping_time) < 4;
}

static inline vector scaled(double factor, vector a)
{
    return (vector){factor * a.x, factor * a.y, factor * a.z};
}

/* a + factor b */
static inline vector plus(vector a, double factor, vector b)
{
    return (vector){a.x + factor * b.x, a.y + factor * b.y, a.z + factor * b.z};
}

static inline double dot(vector a, vector b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline vector cross(vector a, vector b)
{
    return (vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline double norm(vector a)
{
    return sqrt(dot(a, a));
}

static inline vector unit(vector a)
{
    return scaled(1 / norm(a), a);
}

/* The part of `a` that is square to a unit vector. */
static inline vector square_to(vector a, vector axis)
{
    return plus(a, -dot(a, axis), axis);
}

/* The directions in which the line length, theta and phi grow. */
typedef struct {
    vector out, up, side;
} frame;

static inline frame frame_at(double theta, double phi)
{
    const vector out = {cos(theta) * cos(phi), cos(theta) * sin(phi), sin(theta)};
    const vector side = {-sin(phi), cos(phi), 0};
    return (frame){out, cross(out, side), side};
}

static inline vector toward(frame axes, double heading)
{
    return plus(scaled(cos(heading), axes.up), sin(heading), axes.side);
}

/* Sets the angles, the course and the speed, and returns the directions at that place. */
static inline frame locate(kg_sim_truth *truth, vector position, vector velocity)
{
    truth->theta = atan2(position.z, hypot(position.x, position.y));
    truth->phi = atan2(position.y, position.x);
    const frame axes = frame_at(truth->theta, truth->phi);
    const double up = dot(velocity, axes.up), side = dot(velocity, axes.side);
    truth->heading = atan2(side, up);
    truth->speed = hypot(side, up);
    return axes;
}

static inline void note_air(kg_sim_truth *truth, vector wind, vector velocity)
{
    truth->wind = norm(wind);
    truth->airspeed = norm(plus(wind, -1, velocity));
}

static inline vector reference_wind(const kg_sim_world *world)
{
    return (vector){world->wind_x, world->wind_y, world->wind_z};
}

/* The wind at a height, over that at the reference height. */
static inline double wind_profile(const kg_sim_air *air, double height)
{
    if (air->roughness > 0) {
        return fmax(log(height / air->roughness), 0) / log(air->reference_height / air->roughness);
    }
    return pow(height / air->reference_height, air->shear);
}

/* The wind at a kite. Below a height of 1 m the profile is constant. */
static inline vector wind_at(const kg_sim_air *air, const kg_sim_world *world, vector position)
{
    return scaled(wind_profile(air, fmax(position.z, 1)), reference_wind(world));
}

#endif
