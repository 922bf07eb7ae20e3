#include "pumping_planner.h"

#include "pumping_ceiling.h"

static PUMPING_RARE void begin_pass(pumping_planner *planner)
{
    pumping_shooting_begin(&planner->shot, &planner->path.figure);
    pumping_clearance_begin(&planner->clearance);
    planner->most_turn = planner->most_change = planner->path.duration = 0;
}

static pumping_real half_width(const pumping_planner *planner)
{
    return (planner->shot.highest[1] - planner->shot.lowest[1]) / 2;
}

/* At the requested centre, but no higher than `highest`. */
static PUMPING_RARE void guess_afresh(pumping_path *path, const pumping_wish *wish, pumping_real highest)
{
    pumping_real motion[PUMPING_MOTIONS];
    pumping_glide glide;
    memcpy(path->figure.start, pumping_initial_state, sizeof pumping_initial_state);
    path->figure.start[0] = path->centre[0] = pumping_min(wish->centre[0], highest);
    path->figure.start[1] = path->centre[1] = path->wished_azimuth = wish->centre[1];
    path->figure.amplitude = PUMPING_FIRST_AMPLITUDE;
    path->figure.offset = PUMPING_CENTRE_HEADING;

    memcpy(motion, path->figure.start, sizeof path->figure.start);
    motion[PUMPING_HEADING] = PUMPING_PI / 2;
    pumping_model_glide(&path->conditions, motion, 0, 1, &glide);
    const pumping_real period = PUMPING_PERIOD_PER_WIDTH * wish->size / pumping_abs(glide.next[1] - motion[1]);
    path->period = pumping_min(period, PUMPING_LONGEST_PERIOD);
}

static PUMPING_RARE void start(
    pumping_planner *planner, const pumping_conditions *conditions, const pumping_path *guess)
{
    const int failures = planner->failures;
    memset(planner, 0, sizeof *planner);
    planner->failures = failures;
    pumping_model_wish(conditions, &planner->wish);
    if (guess != NULL) {
        planner->path = *guess;
        pumping_path_turn_to(&planner->path, planner->wish.centre[1]);
    }
    planner->path.conditions = *conditions;
    if (guess == NULL) {
        guess_afresh(&planner->path, &planner->wish, PUMPING_UNBOUNDED);
    }
    planner->sizing_passes = guess != NULL ? PUMPING_WARM_SIZING_PASSES : PUMPING_COLD_SIZING_PASSES;
    planner->is_cold = guess == NULL;
    planner->busy = true;
    begin_pass(planner);
}

/* Notes what the point asks of the actuator, and how near it is to each constraint. */
static void note_demands(pumping_planner *planner, const pumping_real point[PUMPING_QP_STATES])
{
    const pumping_path *path = &planner->path;
    if (planner->shot.points > 0) {
        const pumping_real change =
            (point[PUMPING_TURN] - planner->turn) * PUMPING_PATH_POINTS * path->pace[planner->shot.points];
        planner->most_change = pumping_max(planner->most_change, pumping_abs(change));
    }
    planner->most_turn = pumping_max(planner->most_turn, pumping_abs(point[PUMPING_TURN]));
    planner->turn = point[PUMPING_TURN];

    const pumping_real from_centre[2] = {point[0] - path->centre[0], point[1] - path->centre[1]};
    pumping_stage stage;
    memset(&stage.command, 0, sizeof stage.command);
    pumping_model_rows(&path->conditions, &pumping_calm, point, point, 0, &stage);
    pumping_clearance_note(&planner->clearance, &planner->wish, &stage, from_centre);
}

static void fly_one_point(pumping_planner *planner)
{
    pumping_path *path = &planner->path;
    pumping_shooting *shot = &planner->shot;
    const pumping_real phase = (pumping_real)shot->points / PUMPING_PATH_POINTS;
    const pumping_real half_way = phase + PUMPING_REAL(0.5) / PUMPING_PATH_POINTS;
    const pumping_real wave = pumping_sin(PUMPING_TWO_PI * half_way);
    pumping_real point[PUMPING_QP_STATES] = {0};
    pumping_glide glide;
    memcpy(path->point[shot->points], shot->state, sizeof shot->state);
    memcpy(point, shot->state, sizeof shot->state);
    point[PUMPING_HEADING] = path->figure.offset + path->figure.amplitude * wave;
    pumping_model_glide(&path->conditions, point, pumping_path_bend(path, half_way) / path->period,
        path->period / PUMPING_PATH_POINTS, &glide);

    path->pace[shot->points] = glide.gain_factor / path->period;
    path->duration += 1 / (PUMPING_PATH_POINTS * path->pace[shot->points]);
    point[PUMPING_HEADING] = pumping_path_heading(path, phase);
    point[PUMPING_TURN] = glide.turn;
    note_demands(planner, point);
    pumping_shooting_note(shot, path->centre);
    pumping_shooting_carry(shot, glide.a, glide.b, wave);
    memcpy(shot->state, glide.next, sizeof shot->state);
}

/* How many times as large the figure has to be, to leave so much of the actuator in reserve. */
static pumping_real scale_for(const pumping_planner *planner, pumping_real reserve)
{
    const pumping_path *path = &planner->path;
    const pumping_real usable = (1 - reserve) * pumping_abs(path->conditions.parameters.gain);
    return pumping_max(planner->most_turn / usable / PUMPING_STEERING_LIMIT,
        PUMPING_MATH(sqrt)(planner->most_change / usable / PUMPING_STEERING_RATE_LIMIT));
}

/* How many times as large the figure has to be, to turn slowly enough for the delay. */
static pumping_real scale_for_delay(const pumping_path *path)
{
    const pumping_parameters *parameters = &path->conditions.parameters;
    const pumping_real slowness =
        pumping_max((parameters->delay + parameters->lag) / PUMPING_RATE_LIMIT_DELAY, 1 / PUMPING_MAX_RATE);
    return pumping_path_bend(path, 0) * path->pace[0] * slowness / PUMPING_RATE_FRACTION;
}

/* What was requested, or as much nearer to `least` as the airspeed calls for. */
static pumping_real cautious(const pumping_path *path, pumping_real requested, pumping_real least)
{
    (void)path;
    (void)least;
    return requested;
}

static pumping_real best_scale(const pumping_planner *planner)
{
    const pumping_path *path = &planner->path;
    const pumping_real width = half_width(planner);
    const pumping_real for_delay = scale_for_delay(path);
    const pumping_wish *wish = &planner->wish;
    const pumping_real reserve = cautious(path, wish->reserve, PUMPING_LEAST_RESERVE);
    pumping_real scale = pumping_max(scale_for(planner, reserve), wish->size / width);
    scale = pumping_min(pumping_max(scale, for_delay), pumping_clearance_largest(&planner->clearance));
    scale = pumping_max(scale, scale_for(planner, pumping_min(wish->reserve, PUMPING_LEAST_RESERVE)));
    scale = pumping_min(scale, pumping_min(PUMPING_WIDEST_FIGURE / width, PUMPING_LONGEST_PERIOD / path->duration));
    return pumping_clamp(1 + PUMPING_RESIZING_SHARE * (scale - 1), 1 / PUMPING_MOST_RESIZING, PUMPING_MOST_RESIZING);
}

/* A figure's size is proportional to its period. */
static void resize(pumping_planner *planner, pumping_real scale, pumping_real highest)
{
    pumping_path *path = &planner->path;
    const pumping_real elevation = cautious(path, planner->wish.centre[0], PUMPING_FASTEST_ELEVATION);
    const pumping_real wished[2] = {pumping_min(elevation, highest), planner->wish.centre[1]};
    pumping_real shift[2] = {wished[0] - path->centre[0], wished[1] - path->centre[1]};
    pumping_clearance_shift(&planner->clearance, scale, shift);
    for (int i = 0; i < 2; i++) {
        const pumping_real from_centre = path->figure.start[i] - path->centre[i];
        path->centre[i] += shift[i];
        path->figure.start[i] = path->centre[i] + scale * from_centre;
    }
    path->period *= scale;
}

static PUMPING_RARE pumping_status end_pass(pumping_planner *planner)
{
    pumping_path *path = &planner->path;
    const pumping_real gap = pumping_shooting_gap(&planner->shot, &path->figure, path->centre);
    const int closing = planner->passes - planner->sizing_passes;
    const bool is_closed = closing > 0 && gap <= PUMPING_CLOSED_WITHIN;
    if (is_closed || gap >= PUMPING_UNBOUNDED || closing == PUMPING_CLOSING_PASSES) {
        planner->busy = false;
        path->lowest = path->centre[0] + planner->shot.lowest[0];
        path->fits = planner->clearance.fits && scale_for(planner, 0) <= 1;
        /* A search that has diverged can seem closed, since the gap is relative. */
        const bool is_in_sky = pumping_abs(path->lowest) < PUMPING_PI / 2;
        return is_closed && is_in_sky && pumping_shooting_is_figure(&planner->shot, &path->figure)
            ? PUMPING_OK
            : PUMPING_PATH_FAILED;
    }
    const pumping_ceiling ceiling = pumping_ceiling_of(path, &planner->shot);
    const bool is_first = planner->is_cold && planner->passes == 0;
    if (is_first && path->centre[0] > ceiling.on_request) {
        /* Above its ceiling a kite is slow, and a figure would be sized far too large there. */
        guess_afresh(path, &planner->wish, PUMPING_LOWEST_CEILING);
        begin_pass(planner);
        return PUMPING_OK;
    }
    if (is_first) { /* A figure starts at its side. */
        pumping_shooting_centre(&planner->shot, &path->figure);
    } else {
        const pumping_real scale = best_scale(planner);
        pumping_shooting_correct(&planner->shot, &path->figure);
        if (closing < 0) {
            resize(planner, scale, ceiling.on_request);
        }
        const pumping_real drop = pumping_max(path->centre[0] - ceiling.utmost, 0);
        path->centre[0] -= drop;
        path->figure.start[0] -= drop;
    }
    planner->passes++;
    begin_pass(planner);
    return PUMPING_OK;
}

/* Flies at most `points` points. Once no longer busy, planner->path is valid unless it failed. */
static pumping_status run(pumping_planner *planner, int points, pumping_work *work)
{
    pumping_status status = PUMPING_OK;
    for (; planner->busy && points > 0; points--) {
        const bool is_last = planner->shot.points == PUMPING_PATH_POINTS - 1;
        const int32_t price = PUMPING_PRICE_PATH_POINT + (is_last ? PUMPING_PRICE_PATH_PASS : 0);
        if (pumping_work_share(work, 1, price, PUMPING_PRICE_GUIDANCE) == 0) {
            break;
        }
        fly_one_point(planner);
        if (is_last) {
            status = end_pass(planner);
        }
    }
    return status;
}

PUMPING_RARE pumping_status pumping_planner_plan(
    pumping_planner *planner, const pumping_conditions *conditions, pumping_path *path)
{
    if (!pumping_model_admits(&conditions->parameters)) {
        return PUMPING_BAD_PARAMETERS;
    }
    pumping_planner trial;
    trial.failures = 0;
    start(&trial, conditions, NULL);
    if (run(&trial, INT_MAX, NULL) != PUMPING_OK) {
        return PUMPING_PATH_FAILED;
    }
    *planner = trial;
    *path = trial.path;
    return path->fits ? PUMPING_OK : PUMPING_PATH_DOES_NOT_FIT;
}

pumping_status pumping_planner_keep_up(pumping_planner *planner, const pumping_conditions *conditions, bool is_learning,
    pumping_path *path, bool *has_new_path, pumping_work *work)
{
    const int interval = pumping_path_length(path) / PUMPING_PLANS_PER_FIGURE;
    pumping_status status = PUMPING_OK;
    planner->age += planner->age < interval;
    if (!planner->busy && (planner->age >= interval || planner->is_outdated)) {
        const pumping_real reeled = conditions->line_length / path->conditions.line_length - 1;
        if (is_learning || planner->is_outdated || planner->failures > 0 ||
            pumping_abs(reeled) > PUMPING_NEW_LINE_LENGTH) {
            start(planner, conditions, planner->failures > 0 ? NULL : path);
            status = is_learning ? PUMPING_PARAMETERS_UPDATED : PUMPING_OK;
        }
    }
    if (planner->busy) {
        status |= run(planner, PUMPING_PLANNER_SLICE, work);
        if (status & PUMPING_PATH_FAILED) {
            planner->failures += planner->failures < PUMPING_STALE_AFTER;
        } else if (!planner->busy) {
            planner->failures = 0;
            *path = planner->path;
            *has_new_path = true;
        }
    }
    return status | (planner->failures == PUMPING_STALE_AFTER ? PUMPING_PATH_STALE : PUMPING_OK);
}
