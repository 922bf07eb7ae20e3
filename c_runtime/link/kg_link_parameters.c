#include "kg_link_parameters.h"

#include "kg_model.h"
#include "kg_shared.h"

/* What remains to be done about one parameter. */
enum {
    TASK_POST = 1,
    TASK_AWAIT_STEP = 2, /* It lies in the mailbox. */
    TASK_ECHO = 4,
    TASK_LIST = 8,
    TASK_TELL_BOUNDS = 16,
    TASK_TELL_CLASH = 32
};

static void add_task(kg_link_parameters *parameters, int index, uint8_t task)
{
    parameters->tasks[index] |= task;
    parameters->all_tasks |= task;
}

/* The first parameter with that task, which then counts as done. Negative if there is none. */
static int take_task(kg_link_parameters *parameters, uint8_t task)
{
    if (parameters->all_tasks & task) {
        for (int i = 0; i < KG_PARAMETERS; i++) {
            if (parameters->tasks[i] & task) {
                parameters->tasks[i] &= (uint8_t)~task;
                return i;
            }
        }
        parameters->all_tasks &= (uint8_t)~task;
    }
    return -1;
}

/* The controller's values, as they will be once it has taken up all that was accepted. */
static KG_RARE KG_ONE_COPY void values_to_come(const kg_link_parameters *parameters,
    const kg_controller *controller, kg_real values[KG_PARAMETERS])
{
    const kg_parameters present = kg_get_parameters(controller);
    memcpy(values, &present, sizeof present);
    for (int i = 0; i < KG_PARAMETERS; i++) {
        if (parameters->tasks[i] & (TASK_POST | TASK_AWAIT_STEP)) {
            values[i] = parameters->asked[i];
        }
    }
}

static int in_capitals(char letter)
{
    return letter >= 'a' && letter <= 'z' ? letter - 'a' + 'A' : letter;
}

/* Case is ignored, since MAVProxy capitalises names. One of 16 characters has no final zero. */
static KG_RARE KG_ONE_COPY int parameter_named(const char name[16])
{
    for (int i = 0; i < KG_PARAMETERS; i++) {
        const char *ours = kg_link_parameter_names[i];
        for (int at = 0; in_capitals(name[at]) == in_capitals(ours[at]); at++) {
            if (ours[at] == '\0' || at == 15) {
                return i;
            }
        }
    }
    return -1;
}

KG_RARE void kg_link_parameters_request_all(kg_link_parameters *parameters)
{
    for (int i = 0; i < KG_PARAMETERS; i++) {
        add_task(parameters, i, TASK_LIST);
    }
}

KG_RARE bool kg_link_parameters_request(
    kg_link_parameters *parameters, const mavlink_param_request_read_t *request)
{
    const int index =
        request->param_index == -1 ? parameter_named(request->param_id) : request->param_index;
    if (index < 0 || index >= KG_PARAMETERS) {
        return false;
    }
    add_task(parameters, index, TASK_LIST);
    return true;
}

/* Compared as floats, so that a bound which a float cannot hold exactly can still be asked for. */
static bool take_within_bounds(int index, float asked, kg_real *value)
{
    const kg_real lower = kg_parameter_lower[index], upper = kg_parameter_upper[index];
    const bool is_reversed = index == KG_GAIN && asked < 0;
    const float size = is_reversed ? -asked : asked;
    *value = kg_clamp((kg_real)size, lower, upper) * (is_reversed ? -1 : 1);
    return size >= (float)lower && size <= (float)upper;
}

KG_RARE bool kg_link_parameters_set(kg_link_parameters *parameters, const kg_controller *controller,
    const mavlink_param_set_t *request)
{
    const int index = parameter_named(request->param_id);
    if (index < 0) {
        return false;
    }
    kg_real values[KG_PARAMETERS];
    values_to_come(parameters, controller, values);
    const bool is_within = take_within_bounds(index, request->param_value, &values[index]);
    kg_parameters whole;
    memcpy(&whole, values, sizeof whole);
    if (!is_within) {
        add_task(parameters, index, TASK_TELL_BOUNDS);
    } else if (!kg_model_admits(&whole)) {
        add_task(parameters, index, TASK_TELL_CLASH);
    } else {
        parameters->asked[index] = values[index];
        add_task(parameters, index, TASK_POST);
    }
    add_task(parameters, index, TASK_ECHO);
    return true;
}

static KG_RARE void post_accepted(kg_link_parameters *parameters, kg_controller *controller)
{
    kg_real values[KG_PARAMETERS];
    bool has_any = false;
    parameters->all_tasks = 0;
    for (int i = 0; i < KG_PARAMETERS; i++) {
        uint8_t *tasks = &parameters->tasks[i];
        /* An estimate moves on at once, but the ground expects the very value that it sent. */
        if (!(*tasks & TASK_ECHO)) {
            *tasks &= (uint8_t)~TASK_AWAIT_STEP;
        }
        values[i] = (*tasks & TASK_POST) ? parameters->asked[i] : (kg_real)NAN;
        has_any = has_any || (*tasks & TASK_POST);
        parameters->all_tasks |= *tasks;
    }
    kg_parameters whole;
    memcpy(&whole, values, sizeof whole);
    if (has_any && kg_post_parameters(controller, &whole) == KG_OK) {
        for (int index; (index = take_task(parameters, TASK_POST)) >= 0;) {
            add_task(parameters, index, TASK_AWAIT_STEP);
        }
    }
}

void kg_link_parameters_post(kg_link_parameters *parameters, kg_controller *controller)
{
    if ((parameters->all_tasks & (TASK_POST | TASK_AWAIT_STEP)) &&
        !kg_shared_load(&controller->mailbox.is_full)) {
        post_accepted(parameters, controller);
    }
}

static KG_RARE bool write_value(kg_link_parameters *parameters, const kg_controller *controller,
    uint8_t task, kg_link_message *message)
{
    const int index = take_task(parameters, task);
    if (index < 0) {
        return false;
    }
    kg_real values[KG_PARAMETERS];
    values_to_come(parameters, controller, values);
    kg_link_message_begin(message, MAVLINK_MSG_ID_PARAM_VALUE);
    memcpy(message->as.param_value.param_id, kg_link_parameter_names[index], 16);
    message->as.param_value.param_value = (float)values[index];
    message->as.param_value.param_type = MAV_PARAM_TYPE_REAL32;
    message->as.param_value.param_count = KG_PARAMETERS;
    message->as.param_value.param_index = (uint16_t)index;
    return true;
}

static KG_RARE bool write_refusal(
    kg_link_parameters *parameters, uint8_t task, const char *cause, kg_link_message *message)
{
    const int index = take_task(parameters, task);
    if (index >= 0) {
        kg_link_message_text(
            message, MAV_SEVERITY_WARNING, kg_link_parameter_names[index], KG_LINK_REFUSED, cause);
    }
    return index >= 0;
}

bool kg_link_parameters_acknowledge(
    kg_link_parameters *parameters, const kg_controller *controller, kg_link_message *message)
{
    return (parameters->all_tasks & TASK_ECHO) &&
        (write_refusal(parameters, TASK_TELL_BOUNDS, "out of bounds", message) ||
            write_refusal(parameters, TASK_TELL_CLASH, "clashes with another", message) ||
            write_value(parameters, controller, TASK_ECHO, message));
}

bool kg_link_parameters_inform(
    kg_link_parameters *parameters, const kg_controller *controller, kg_link_message *message)
{
    return (parameters->all_tasks & TASK_LIST) &&
        write_value(parameters, controller, TASK_LIST, message);
}
