/* The part of autopilot_probe.c that is for a controller which plans the steering. */
#include "../autopilot_predictor.h"

static void probe_window(workbench *bench)
{
    (void)bench; /* This planner goes by the rows alone. */
}

/* As in a guidance request, a wind asks for the model aloft. */
static void take_disturbance(workbench *bench, autopilot_disturbance *disturbance)
{
    take(bench, disturbance, offsetof(autopilot_disturbance, is_aloft));
    disturbance->is_aloft = disturbance->aloft_wind > 0;
}

enum { CONTROLS = 1 };

typedef struct {
    autopilot_conditions conditions;
    autopilot_disturbance disturbance;
    struct {
        autopilot_real point[AUTOPILOT_POINT], aim[AUTOPILOT_POINT];
        autopilot_settled settled;
        autopilot_real command[CONTROLS], change[CONTROLS], position, speed;
    } at;
} model_case;

static void probe_glide(workbench *bench, const model_case *given, bool derivatives)
{
    autopilot_glide glide;
    spoil(&glide, sizeof glide);
    autopilot_model_glide(
        &given->conditions, given->at.point, given->at.command[0], AUTOPILOT_STAGE_TIME, &glide);
    if (derivatives) {
        give(bench, glide.a, sizeof glide.a);
        give(bench, glide.b, sizeof glide.b);
    } else {
        give(bench, glide.next, sizeof glide.next);
        give_number(bench, glide.turn);
        give_number(bench, glide.gain_factor);
    }
}

static void probe_model(workbench *bench, bool derivatives)
{
    model_case given;
    const autopilot_conditions *conditions = &given.conditions;
    const autopilot_disturbance *disturbance = &given.disturbance;
    take(bench, &given.conditions, sizeof given.conditions);
    take_disturbance(bench, &given.disturbance);
    take(bench, &given.at, sizeof given.at);
    autopilot_real start[AUTOPILOT_QP_STATES] = {0}, aim[AUTOPILOT_QP_STATES], next[AUTOPILOT_QP_STATES], rate[AUTOPILOT_MOTIONS];
    autopilot_real slope[AUTOPILOT_MOTIONS][AUTOPILOT_CAUSES];
    autopilot_stage stage;
    autopilot_turning turning;
    spoil(&stage, sizeof stage);
    spoil(slope, sizeof slope);
    memcpy(start, given.at.point, sizeof given.at.point);
    memcpy(aim, given.at.aim, sizeof given.at.aim);
    memcpy(&aim[AUTOPILOT_POINT], given.at.change, sizeof given.at.change);
    memcpy(&stage.command, given.at.command, sizeof given.at.command);
    autopilot_model_linearise(conditions, disturbance, start, &stage, next);
    autopilot_model_rows(conditions, disturbance, next, aim, given.at.change[0], &stage);
    autopilot_model_rates(conditions, disturbance, start, given.at.position, given.at.speed,
        &given.at.settled, rate, slope);
    autopilot_model_turning(conditions, disturbance, start, &turning);
    autopilot_model_steer_for(conditions, disturbance, given.at.command[0], start);
    if (derivatives) {
        give(bench, stage.a, sizeof stage.a);
        give(bench, stage.b, sizeof stage.b);
        give(bench, stage.gradient, sizeof stage.gradient);
        give(bench, slope, sizeof slope);
    } else {
        give(bench, next, sizeof next);
        give(bench, stage.value, sizeof stage.value);
        give(bench, rate, sizeof rate);
    }
    probe_glide(bench, &given, derivatives);
    if (!derivatives) {
        give(bench, &turning, sizeof turning);
        give_number(bench, start[AUTOPILOT_TURN]);
    }
}

static void probe_path(workbench *bench)
{
    const autopilot_path *path = &bench->controller.path;
    const autopilot_real phase = take_number(bench);
    autopilot_path_spot spot;
    autopilot_path_point first[4];
    autopilot_path_at(path, phase, &spot);
    autopilot_get_path(&bench->controller, first, 4);
    give_number(bench, path->period);
    give_number(bench, autopilot_path_heading(path, phase));
    give_number(bench, autopilot_path_pace(path, phase) * autopilot_path_bend(path, phase));
    give(bench, spot.state, sizeof spot.state);
    for (size_t i = 0; i < sizeof spot.slope / sizeof spot.slope[0]; i++) {
        give_number(bench, spot.slope[i] / AUTOPILOT_TWO_PI);
    }
    give(bench, &first[3], sizeof first[3]);
}

static void probe_nearest(workbench *bench)
{
    const autopilot_path *path = &bench->controller.path;
    autopilot_real motion[AUTOPILOT_MOTIONS];
    take(bench, motion, sizeof motion);
    give_number(bench, autopilot_path_nearest(path, motion));
}

/* The request's guess is taken for the plan. */
static autopilot_tracker *start_tracker(workbench *bench)
{
    const autopilot_guidance_request *request = &bench->request;
    autopilot_controller *controller = &bench->controller;
    take(bench, &bench->request, sizeof bench->request);
    const autopilot_conditions conditions = autopilot_requested_conditions(request);
    autopilot_outlook *ahead = &controller->guidance.start;
    autopilot_guidance_load(&controller->guidance, request);
    autopilot_model_turning(&conditions, &ahead->disturbance, ahead->point, &ahead->turning);
    controller->tracker.age = 0;
    autopilot_tracker_take(&controller->tracker, &controller->guidance, &conditions, take_number(bench));
    return &controller->tracker;
}

static void probe_tuning(workbench *bench)
{
    const autopilot_tracker *tracker = start_tracker(bench);
    give_number(bench, bench->request.parameters.gain * tracker->gain);
}

static void probe_tracker(workbench *bench)
{
    autopilot_tracker *tracker = start_tracker(bench);
    const autopilot_real heading = bench->request.start[AUTOPILOT_HEADING] + take_number(bench);
    for (int i = 0; i < AUTOPILOT_INTERVAL; i++) {
        give_number(bench, bench->request.parameters.gain * autopilot_track(tracker, heading));
    }
    give_number(bench, autopilot_tracker_heading(tracker));
}

static void probe_predictor(workbench *bench)
{
    autopilot_estimator *estimator = &bench->controller.estimator;
    autopilot_actuator *actuator = &bench->controller.actuator;
    const autopilot_parameters *parameters = &estimator->conditions.parameters;
    take(bench, &estimator->conditions, sizeof estimator->conditions);
    take_disturbance(bench, &estimator->disturbance);
    take(bench, estimator->motion, sizeof estimator->motion);
    autopilot_actuator_rest_at(actuator, 0);
    for (int count = (int)take_number(bench); count > 0; count--) {
        actuator->sent = take_number(bench);
        autopilot_actuator_move(actuator, parameters->lag);
    }
    autopilot_outlook ahead;
    autopilot_look_ahead(estimator, actuator, &ahead);
    give(bench, ahead.point, sizeof ahead.point);
    give_number(bench, ahead.disturbance.drift);
    give_number(bench, parameters->gain * autopilot_actuator_past(actuator, parameters->delay));
    give_number(bench, parameters->gain * autopilot_actuator_goal(actuator, parameters->lag));
}

static void probe_inner_loop(workbench *bench, int block)
{
    (block == PREDICTOR ? probe_predictor : probe_tracker)(bench);
}

static void give_filter(workbench *bench)
{
    const autopilot_estimator *estimator = &bench->controller.estimator;
    give(bench, estimator->motion, sizeof estimator->motion);
    give(bench, &estimator->disturbance, offsetof(autopilot_disturbance, is_aloft));
    give(bench, &estimator->conditions.parameters, sizeof estimator->conditions.parameters);
    for (int i = 0; i < AUTOPILOT_FILTER_SIZE; i++) {
        give_number(bench, AUTOPILOT_MATH(sqrt)(estimator->covariance[i][i]));
    }
}

/* A stretch of readings along straight lines. Some calls of the cascade may precede it. */
static void probe_filter(workbench *bench)
{
    struct {
        autopilot_real is_fresh, adapts, samples, hold;
        autopilot_real start[3], slope[3]; /* of theta, phi and the heading */
        autopilot_real steering, is_live[2], has_heading, has_moved, is_lost, is_misled, is_parked;
        autopilot_real switches, reverses;
    } given;
    autopilot_estimator *estimator = &bench->controller.estimator;
    autopilot_actuator *actuator = &bench->controller.actuator;
    autopilot_disturbance disturbance;
    autopilot_parameters parameters;
    autopilot_real counts[3] = {0};
    take(bench, &given, sizeof given);
    take_disturbance(bench, &disturbance);
    take(bench, &parameters, sizeof parameters);
    if (given.is_fresh > 0) {
        autopilot_estimator_reset(estimator, &parameters, given.adapts > 0);
        autopilot_actuator_rest_at(actuator, 0);
    }
    if (given.switches > 0) {
        autopilot_estimator_change_model(estimator, &disturbance);
    }
    if (given.reverses > 0) {
        autopilot_estimator_reverse(estimator);
    }
    autopilot_estimator_park(estimator, given.is_parked > 0);
    estimator->is_misled = given.is_misled > 0;
    actuator->sent = given.steering;
    for (int sample = 0; sample < (int)given.samples; sample++) {
        const autopilot_real held = (autopilot_real)(sample - sample % (int)given.hold);
        const bool is_blind = given.is_live[0] + given.is_live[1] == 0;
        const autopilot_readings readings = {
            .angles = {given.start[0] + held * given.slope[0],
                given.start[1] + held * given.slope[1]},
            .heading = given.start[2] + held * given.slope[2],
            .has_angles = given.is_live[0] > 0 && given.is_live[1] > 0,
            .has_heading = given.has_heading > 0,
            .is_live = {given.is_live[0] > 0, given.is_live[1] > 0},
            .has_moved = given.has_moved > 0 && sample == 0,
            .status = given.is_lost > 0 && is_blind ? AUTOPILOT_MEASUREMENT_LOST : AUTOPILOT_OK,
        };
        autopilot_actuator_move(actuator, estimator->conditions.parameters.lag);
        counts[0] += (autopilot_real)(autopilot_estimator_advance(estimator, actuator) != AUTOPILOT_OK);
        autopilot_estimator_correct(estimator, &readings);
        counts[1] += (autopilot_real)autopilot_estimator_has_heading(estimator);
        counts[2] += (autopilot_real)autopilot_estimator_knows_height(estimator);
    }
    give(bench, counts, sizeof counts);
    give_filter(bench);
}

static void give_estimates(workbench *bench)
{
    const autopilot_parameters estimates = autopilot_get_parameters(&bench->controller);
    give(bench, &estimates, sizeof estimates);
}

static void correct_history(workbench *bench, autopilot_real command_error, autopilot_real steering_error)
{
    bench->controller.heading_command -= command_error;
    bench->controller.actuator.sent -= steering_error;
}

static autopilot_flight monitor_inputs(
    const autopilot_controller *controller, const autopilot_readings *readings, autopilot_real *up)
{
    const autopilot_estimator *estimator = &controller->estimator;
    *up = autopilot_safer_way_up(estimator, &controller->actuator);
    return autopilot_monitor_inputs(estimator, &controller->actuator, &controller->path, readings);
}

static void probe_identifier(workbench *bench)
{
    (void)bench; /* This cascade has no such block. */
}

/* A stretch of samples at one speed. */
static void probe_stall(workbench *bench)
{
    autopilot_stall *stall = &bench->controller.stall;
    const autopilot_real speed = take_number(bench);
    const bool is_aloft = take_number(bench) > 0;
    int warnings = 0;
    for (int samples = (int)take_number(bench); samples > 0; samples--) {
        warnings += (is_aloft ? autopilot_stall_watch_aloft : autopilot_stall_watch)(stall, speed) == AUTOPILOT_TOO_SLOW;
    }
    give_number(bench, (autopilot_real)warnings);
    give_number(bench, stall->drop);
    give_number(bench, 1);
}

/* Flies the path's headings through the model, and notes how far that strays from its points. */
static void audit_path(const autopilot_controller *controller, autopilot_real *gap)
{
    const autopilot_path *path = &controller->path;
    autopilot_real motion[AUTOPILOT_QP_STATES] = {0};
    memcpy(motion, path->point[0], sizeof path->point[0]);
    for (int index = 1; index <= AUTOPILOT_PATH_POINTS; index++) {
        const autopilot_real phase = ((autopilot_real)index - AUTOPILOT_REAL(0.5)) / AUTOPILOT_PATH_POINTS;
        autopilot_glide glide;
        motion[AUTOPILOT_HEADING] = autopilot_path_heading(path, phase);
        autopilot_model_glide(&path->conditions, motion, autopilot_path_bend(path, phase) / path->period,
            path->period / AUTOPILOT_PATH_POINTS, &glide);
        memcpy(motion, glide.next, sizeof glide.next);
        note_apart(gap, motion, path->point[index % AUTOPILOT_PATH_POINTS]);
    }
}

/* The kite of a closed loop, with the shares of the inputs that it feels. */
static void place_kite(const workbench *bench, const autopilot_path_point *kite, autopilot_real point[AUTOPILOT_POINT])
{
    memcpy(point, kite, sizeof *kite);
    point[AUTOPILOT_TURN] = 0;
    (void)bench;
}

static void move_kite(
    workbench *bench, const autopilot_conditions *truth, autopilot_real steering, autopilot_path_point *kite)
{
    autopilot_real *sent = bench->sent;
    const autopilot_real share = AUTOPILOT_SAMPLE_TIME / (AUTOPILOT_SAMPLE_TIME + truth->parameters.lag);
    const autopilot_real position =
        delayed(sent, sent[0] + share * (steering - sent[0]), truth->parameters.delay);
    autopilot_real motion[AUTOPILOT_POINT];
    autopilot_settled settled = {.speed_ratio = 1};
    memcpy(settled.parameter, &truth->parameters, sizeof truth->parameters);
    autopilot_real rate[AUTOPILOT_MOTIONS], slope[AUTOPILOT_MOTIONS][AUTOPILOT_CAUSES];
    place_kite(bench, kite, motion);
    autopilot_model_rates(truth, &autopilot_calm, motion, position, 0, &settled, rate, slope);
    for (int i = 0; i < AUTOPILOT_MOTIONS; i++) {
        motion[i] += AUTOPILOT_SAMPLE_TIME * rate[i];
    }
    memcpy(kite, motion, sizeof *kite);
}
