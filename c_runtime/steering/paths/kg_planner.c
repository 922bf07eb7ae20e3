#include "kg_planner.h"

#include "kg_ceiling.h"
#if KG_HAS_ROOM_SEARCH
#include "kg_shifted.h"
#endif

static KG_RARE void begin_pass(kg_planner *planner)
{
    kg_shooting_begin(&planner->shot, &planner->path.figure);
    kg_clearance_begin(&planner->clearance);
    planner->most_turn = planner->most_change = planner->path.duration = 0;
#if KG_HAS_LEAST_AIRSPEED
    planner->slowest = KG_UNBOUNDED;
#endif
#if KG_HAS_ROOM_SEARCH
    planner->is_blocked = false;
#endif
}

static kg_real half_width(const kg_planner *planner)
{
    return (planner->shot.highest[1] - planner->shot.lowest[1]) / 2;
}

/* At the requested centre, but no higher than `highest`. */
static KG_RARE void guess_afresh(kg_path *path, const kg_wish *wish, kg_real highest)
{
    kg_real motion[KG_MOTIONS];
    kg_glide glide;
    memcpy(path->figure.start, kg_initial_state, sizeof kg_initial_state);
    path->figure.start[0] = path->centre[0] = kg_min(wish->centre[0], highest);
    path->figure.start[1] = path->centre[1] = path->wished_azimuth = wish->centre[1];
#if KG_HAS_LINE_STATE
    path->figure.start[KG_LINE] = path->conditions.line_length;
#endif
    path->figure.amplitude = KG_FIRST_AMPLITUDE;
    path->figure.offset = KG_CENTRE_HEADING;
#if KG_HAS_LEAST_AIRSPEED
    path->caution = 0;
#endif

    memcpy(motion, path->figure.start, sizeof path->figure.start);
    motion[KG_HEADING] = KG_PI / 2;
    kg_model_glide(&path->conditions, motion, 0, 1, &glide);
    const kg_real period = KG_PERIOD_PER_WIDTH * wish->size / kg_abs(glide.next[1] - motion[1]);
    path->period = kg_min(period, KG_LONGEST_PERIOD);
}

#if KG_HAS_ROOM_SEARCH
/* Plans on for a task of the search: from the figure at hand, or else afresh at the request. */
static KG_RARE void start_over(kg_planner *planner, kg_room_task task, const kg_place *place)
{
    kg_path *path = &planner->path;
    kg_wish *wish = &planner->wish;
    kg_model_wish(&path->conditions, wish);
    path->place = place != NULL ? *place : (kg_place){{0, 0}, 0};
    wish->centre[0] += path->place.offset[0];
    wish->centre[1] += path->place.offset[1];
    planner->is_tight = task == KG_ROOM_TRYING && kg_place_is_tight(&path->place);
    if (planner->is_tight) {
        wish->size = planner->room.scale[1] * half_width(planner);
        wish->reserve = kg_min(wish->reserve, KG_LEAST_RESERVE);
    }
    if (place == NULL) {
        guess_afresh(path, wish, KG_UNBOUNDED);
    }
    planner->room.task = task;
    planner->is_cold = place == NULL;
    planner->is_erratic = false;
    planner->passes = 0;
    planner->sizing_passes =
        task == KG_ROOM_SHAPING && place != NULL ? KG_WARM_SIZING_PASSES : KG_COLD_SIZING_PASSES;
    planner->busy = true;
    begin_pass(planner);
}
#endif

static KG_RARE void start(
    kg_planner *planner, const kg_conditions *conditions, const kg_path *guess)
{
    const int failures = planner->failures;
    memset(planner, 0, sizeof *planner);
    planner->failures = failures;
    kg_model_wish(conditions, &planner->wish);
    if (guess != NULL) {
        planner->path = *guess;
        kg_path_turn_to(&planner->path, planner->wish.centre[1]);
    }
    planner->path.conditions = *conditions;
    if (guess == NULL) {
        guess_afresh(&planner->path, &planner->wish, KG_UNBOUNDED);
    }
#if KG_HAS_LINE_STATE
    planner->path.figure.start[KG_LINE] = conditions->line_length;
#endif
    planner->sizing_passes = guess != NULL ? KG_WARM_SIZING_PASSES : KG_COLD_SIZING_PASSES;
    planner->is_cold = guess == NULL;
    planner->busy = true;
    begin_pass(planner);
#if KG_HAS_ROOM_SEARCH
    if (planner->path.place.ring > 0) { /* Following the slopes has failed before. */
        planner->room.flown = planner->path.place;
        start_over(planner, KG_ROOM_SHAPING, &planner->room.flown);
    }
#endif
}

/* Notes what the point asks of the actuator, and how near it is to each constraint. */
static void note_demands(kg_planner *planner, const kg_real point[KG_QP_STATES])
{
    const kg_path *path = &planner->path;
    if (planner->shot.points > 0) {
        const kg_real change =
            (point[KG_TURN] - planner->turn) * KG_PATH_POINTS * path->pace[planner->shot.points];
        planner->most_change = kg_max(planner->most_change, kg_abs(change));
    }
    planner->most_turn = kg_max(planner->most_turn, kg_abs(point[KG_TURN]));
    planner->turn = point[KG_TURN];
#if KG_HAS_LEAST_AIRSPEED
    kg_turning turning;
    kg_model_turning(&path->conditions, &kg_calm, point, &turning);
    planner->slowest = kg_min(planner->slowest, turning.speed);
#endif
#if KG_HAS_ROOM_SEARCH
    if (planner->room.task == KG_ROOM_SHAPING ||
        (planner->room.task == KG_ROOM_TRYING && planner->passes < KG_SETTLING_PASSES)) {
        return;
    }
#endif

    const kg_real from_centre[2] = {point[0] - path->centre[0], point[1] - path->centre[1]};
    kg_stage stage;
    memset(&stage.command, 0, sizeof stage.command);
    kg_model_rows(&path->conditions, &kg_calm, point, point, 0, &stage);
    kg_clearance_note(&planner->clearance, &planner->wish, &stage, from_centre);
#if KG_HAS_ROOM_SEARCH
    planner->is_blocked |= !kg_room_is_clear(&stage, &planner->wish, false);
#endif
}

static void fly_one_point(kg_planner *planner)
{
    kg_path *path = &planner->path;
    kg_shooting *shot = &planner->shot;
    const kg_real phase = (kg_real)shot->points / KG_PATH_POINTS;
    const kg_real half_way = phase + KG_REAL(0.5) / KG_PATH_POINTS;
    const kg_real wave = kg_sin(KG_TWO_PI * half_way);
    kg_real point[KG_QP_STATES] = {0};
    kg_glide glide;
    memcpy(path->point[shot->points], shot->state, sizeof shot->state);
    memcpy(point, shot->state, sizeof shot->state);
    point[KG_HEADING] = path->figure.offset + path->figure.amplitude * wave;
    kg_model_glide(&path->conditions, point, kg_path_bend(path, half_way) / path->period,
        path->period / KG_PATH_POINTS, &glide);

    path->pace[shot->points] = glide.gain_factor / path->period;
    path->duration += 1 / (KG_PATH_POINTS * path->pace[shot->points]);
    point[KG_HEADING] = kg_path_heading(path, phase);
    point[KG_TURN] = glide.turn;
    note_demands(planner, point);
    kg_shooting_note(shot, path->centre);
    kg_shooting_carry(shot, glide.a, glide.b, wave);
    memcpy(shot->state, glide.next, sizeof shot->state);
}

/* How many times as large the figure has to be, to leave so much of the actuator in reserve. */
static kg_real scale_for(const kg_planner *planner, kg_real reserve)
{
    const kg_path *path = &planner->path;
    const kg_real usable = (1 - reserve) * kg_abs(path->conditions.parameters.gain);
    return kg_max(planner->most_turn / usable / KG_STEERING_LIMIT,
        KG_MATH(sqrt)(planner->most_change / usable / KG_STEERING_RATE_LIMIT));
}

/* How many times as large the figure has to be, to turn slowly enough for the delay. */
static kg_real scale_for_delay(const kg_path *path)
{
    const kg_parameters *parameters = &path->conditions.parameters;
    const kg_real slowness =
        kg_max((parameters->delay + parameters->lag) / KG_RATE_LIMIT_DELAY, 1 / KG_MAX_RATE);
    return kg_path_bend(path, 0) * path->pace[0] * slowness / KG_RATE_FRACTION;
}

/* What was requested, or as much nearer to `least` as the airspeed calls for. */
static kg_real cautious(const kg_path *path, kg_real requested, kg_real least)
{
#if KG_HAS_LEAST_AIRSPEED
    return requested - path->caution * kg_max(requested - least, 0);
#else
    (void)path;
    (void)least;
    return requested;
#endif
}

static kg_real best_scale(const kg_planner *planner)
{
    const kg_path *path = &planner->path;
    const kg_real width = half_width(planner);
#if KG_HAS_ROOM_SEARCH
    const kg_real for_delay = planner->is_tight ? 0 : scale_for_delay(path);
#else
    const kg_real for_delay = scale_for_delay(path);
#endif
    const kg_wish *wish = &planner->wish;
    const kg_real reserve = cautious(path, wish->reserve, KG_LEAST_RESERVE);
    kg_real scale = kg_max(scale_for(planner, reserve), wish->size / width);
    scale = kg_min(kg_max(scale, for_delay), kg_clearance_largest(&planner->clearance));
    scale = kg_max(scale, scale_for(planner, kg_min(wish->reserve, KG_LEAST_RESERVE)));
    scale = kg_min(scale, kg_min(KG_WIDEST_FIGURE / width, KG_LONGEST_PERIOD / path->duration));
    return kg_clamp(1 + KG_RESIZING_SHARE * (scale - 1), 1 / KG_MOST_RESIZING, KG_MOST_RESIZING);
}

/* A figure's size is proportional to its period. */
static void resize(kg_planner *planner, kg_real scale, kg_real highest)
{
    kg_path *path = &planner->path;
    const kg_real elevation = cautious(path, planner->wish.centre[0], KG_FASTEST_ELEVATION);
    const kg_real wished[2] = {kg_min(elevation, highest), planner->wish.centre[1]};
    kg_real shift[2] = {wished[0] - path->centre[0], wished[1] - path->centre[1]};
    kg_clearance_shift(&planner->clearance, scale, shift);
#if KG_HAS_ROOM_SEARCH
    planner->is_erratic |= planner->room.task == KG_ROOM_DIRECT && planner->passes >= 2 &&
        kg_abs(shift[0]) + kg_abs(shift[1]) > KG_ERRATIC_SHIFT;
#endif
    for (int i = 0; i < 2; i++) {
        const kg_real from_centre = path->figure.start[i] - path->centre[i];
        path->centre[i] += shift[i];
        path->figure.start[i] = path->centre[i] + scale * from_centre;
    }
    path->period *= scale;
}

static KG_RARE kg_status end_pass(kg_planner *planner)
{
    kg_path *path = &planner->path;
    const kg_real gap = kg_shooting_gap(&planner->shot, &path->figure, path->centre);
    const int closing = planner->passes - planner->sizing_passes;
    const bool is_closed = closing > 0 && gap <= KG_CLOSED_WITHIN;
    if (is_closed || gap >= KG_UNBOUNDED || closing == KG_CLOSING_PASSES) {
        planner->busy = false;
        path->lowest = path->centre[0] + planner->shot.lowest[0];
        path->fits = planner->clearance.fits && scale_for(planner, 0) <= 1;
#if KG_HAS_LEAST_AIRSPEED
        path->fits = path->fits && planner->slowest >= KG_STALL_SPEED;
#endif
        /* A search that has diverged can seem closed, since the gap is relative. */
        const bool is_in_sky = kg_abs(path->lowest) < KG_PI / 2;
        return is_closed && is_in_sky && kg_shooting_is_figure(&planner->shot, &path->figure)
            ? KG_OK
            : KG_PATH_FAILED;
    }
    const kg_ceiling ceiling = kg_ceiling_of(path, &planner->shot);
    const bool is_first = planner->is_cold && planner->passes == 0;
    if (is_first && path->centre[0] > ceiling.on_request) {
        /* Above its ceiling a kite is slow, and a figure would be sized far too large there. */
        guess_afresh(path, &planner->wish, KG_LOWEST_CEILING);
        begin_pass(planner);
        return KG_OK;
    }
    if (is_first) { /* A figure starts at its side. */
        kg_shooting_centre(&planner->shot, &path->figure);
    } else {
#if KG_HAS_LEAST_AIRSPEED
        const kg_real lack = closing < 0 ? KG_SAFE_SPEED - planner->slowest / KG_STALL_SPEED : 0;
        path->caution = kg_clamp(path->caution + KG_CAUTION_STEP * lack, 0, 1);
#endif
        const kg_real scale = best_scale(planner);
        kg_shooting_correct(&planner->shot, &path->figure);
        if (closing < 0) {
            resize(planner, scale, ceiling.on_request);
        }
        const kg_real drop = kg_max(path->centre[0] - ceiling.utmost, 0);
        path->centre[0] -= drop;
        path->figure.start[0] -= drop;
    }
    planner->passes++;
    begin_pass(planner);
    return KG_OK;
}

#if KG_HAS_ROOM_SEARCH
/* Tests places with the figure that has just closed. */
static KG_RARE void begin_looking(kg_planner *planner)
{
    const kg_path *path = &planner->path;
    const kg_wish *wish = &planner->wish;
    const kg_real width = half_width(planner);
    kg_real *scale = planner->room.scale;
    kg_model_wish(&path->conditions, &planner->wish);
    scale[0] = kg_max(scale_for(planner, wish->reserve), wish->size / width);
    scale[0] = kg_max(scale[0], scale_for_delay(path));
    scale[1] = scale_for(planner, kg_min(wish->reserve, KG_LEAST_RESERVE));
    scale[1] = kg_max(scale[1], KG_SMALLEST_SHARE * scale[0]);
    kg_room_look(&planner->room, wish->centre[0], -planner->shot.lowest[0],
        kg_ceiling_of(path, &planner->shot).on_request);
    planner->busy = planner->is_looking = true;
    planner->shot.points = 0;
}

/* A figure has closed or failed. Takes up the search's next task, unless that ends the planning. */
static KG_RARE kg_status search_on(kg_planner *planner, kg_status status)
{
    kg_room *room = &planner->room;
    const bool is_shaping = room->task == KG_ROOM_SHAPING, has_closed = status == KG_OK;
    const bool has_room = !planner->is_blocked && !planner->is_erratic;
    if (room->task == KG_ROOM_GIVEN_UP ||
        (is_shaping ? !has_closed && !planner->is_cold : has_closed && has_room)) {
        return status;
    }
    if (is_shaping ? !has_closed : room->task == KG_ROOM_TRYING && !kg_room_reject(room)) {
        start_over(planner, KG_ROOM_GIVEN_UP, NULL);
    } else if (has_closed && room->task != KG_ROOM_DIRECT) {
        begin_looking(planner);
    } else {
        start_over(planner, KG_ROOM_SHAPING, NULL);
    }
    return KG_OK;
}

/* Tests one point at one place. A pass is as many tests as a figure has points. */
static KG_RARE void look(kg_planner *planner)
{
    kg_path *path = &planner->path;
    kg_room *room = &planner->room;
    const bool is_tight = kg_place_is_tight(&room->place);
    const kg_real *offset = room->place.offset, scale = room->scale[is_tight];
    const kg_real centre[2] = {
        planner->wish.centre[0] + offset[0], planner->wish.centre[1] + offset[1]};
    if (room->task == KG_ROOM_LOOKING) {
        bool is_clear = kg_room_is_open(room);
        if (is_clear) {
            kg_stage stage;
            kg_shifted_rows(path, room->point, centre, scale, &stage);
            is_clear = kg_room_is_clear(&stage, &planner->wish, !is_tight);
        }
        kg_room_note(room, is_clear, KG_PATH_POINTS);
    }
    planner->shot.points++;
}

static KG_RARE void end_looking_pass(kg_planner *planner)
{
    kg_path *path = &planner->path;
    const kg_room *room = &planner->room;
    planner->shot.points = 0;
    planner->is_looking = room->task == KG_ROOM_LOOKING;
    if (room->task == KG_ROOM_TRYING) {
        const kg_real scale = room->scale[kg_place_is_tight(&room->place)];
        for (int i = 0; i < 2; i++) {
            const kg_real from_centre = path->figure.start[i] - path->centre[i];
            path->centre[i] = planner->wish.centre[i] + room->place.offset[i];
            path->figure.start[i] = path->centre[i] + scale * from_centre;
        }
        path->period *= scale;
        start_over(planner, KG_ROOM_TRYING, &room->place);
    } else if (room->task == KG_ROOM_GIVEN_UP) {
        start_over(planner, KG_ROOM_GIVEN_UP, NULL);
    }
}
#endif

/* Flies at most `points` points. Once no longer busy, planner->path is valid unless it failed. */
static kg_status run(kg_planner *planner, int points, kg_work *work)
{
    kg_status status = KG_OK;
    for (; planner->busy && points > 0; points--) {
        const bool is_last = planner->shot.points == KG_PATH_POINTS - 1;
        const int32_t price = KG_PRICE_PATH_POINT + (is_last ? KG_PRICE_PATH_PASS : 0);
        if (kg_work_share(work, 1, price, KG_PRICE_GUIDANCE) == 0) {
            break;
        }
#if KG_HAS_ROOM_SEARCH
        if (planner->is_looking) {
            look(planner);
            if (is_last) {
                end_looking_pass(planner);
            }
            continue;
        }
#endif
        fly_one_point(planner);
        if (is_last) {
            status = end_pass(planner);
#if KG_HAS_ROOM_SEARCH
            status = planner->busy ? status : search_on(planner, status);
#endif
        }
    }
    return status;
}

KG_RARE kg_status kg_planner_plan(
    kg_planner *planner, const kg_conditions *conditions, kg_path *path)
{
    if (!kg_model_admits(&conditions->parameters)) {
        return KG_BAD_PARAMETERS;
    }
    kg_planner trial;
    trial.failures = 0;
    start(&trial, conditions, NULL);
    if (run(&trial, INT_MAX, NULL) != KG_OK) {
        return KG_PATH_FAILED;
    }
    *planner = trial;
    *path = trial.path;
#if KG_HAS_ROOM_SEARCH
    if (path->place.ring > 0) { /* The figure that was found is a better test of nearer places. */
        start(&trial, conditions, path);
        if (run(&trial, INT_MAX, NULL) == KG_OK && trial.path.fits) {
            *planner = trial;
            *path = trial.path;
        }
    }
#endif
    return path->fits ? KG_OK : KG_PATH_DOES_NOT_FIT;
}

kg_status kg_planner_keep_up(kg_planner *planner, const kg_conditions *conditions, bool is_learning,
    kg_path *path, bool *has_new_path, kg_work *work)
{
    const int interval = kg_path_length(path) / KG_PLANS_PER_FIGURE;
    kg_status status = KG_OK;
    planner->age += planner->age < interval;
    if (!planner->busy && (planner->age >= interval || planner->is_outdated)) {
        const kg_real reeled = conditions->line_length / path->conditions.line_length - 1;
        if (is_learning || planner->is_outdated || planner->failures > 0 ||
            kg_abs(reeled) > KG_NEW_LINE_LENGTH) {
            start(planner, conditions, planner->failures > 0 ? NULL : path);
            status = is_learning ? KG_PARAMETERS_UPDATED : KG_OK;
        }
    }
    if (planner->busy) {
        status |= run(planner, KG_PLANNER_SLICE, work);
        if (status & KG_PATH_FAILED) {
            planner->failures += planner->failures < KG_STALE_AFTER;
        } else if (!planner->busy) {
            planner->failures = 0;
            *path = planner->path;
            *has_new_path = true;
        }
    }
    return status | (planner->failures == KG_STALE_AFTER ? KG_PATH_STALE : KG_OK);
}
