#include "kg_link_texts.h"

#include "kg_math.h"

void kg_link_texts_watch(kg_link_texts *texts, uint64_t status, bool is_heartbeat)
{
    status &= ~(uint64_t)KG_FAULT_IN_MORE; /* The fault itself is told. */
    texts->to_raise |= status & ~texts->standing;
    texts->to_clear &= ~status;
    texts->standing |= status;
    texts->recent |= status;
    if (is_heartbeat) {
        texts->to_clear |= texts->standing & ~texts->recent & KG_LINK_FAULTS;
        texts->standing = texts->recent;
        texts->recent = 0;
        if (++texts->beats == KG_LINK_REMINDER) {
            texts->beats = 0;
            texts->to_raise |= status & KG_LINK_FAULTS;
        }
    }
}

static const char *name_after(const char *name)
{
    while (*name != '\0') {
        name++;
    }
    return name + 1;
}

/* The lowest of the bits `among`, which is taken out of `bits`. */
static KG_RARE KG_ONE_COPY const char *take_status(uint64_t *bits, uint64_t among)
{
    const char *name = kg_link_status_names;
    const char *const last = &kg_link_status_names[sizeof kg_link_status_names - 1];
    uint64_t bit = 1;
    for (; !(*bits & among & bit); bit <<= 1) {
        name = name < last ? name_after(name) : last;
    }
    *bits &= ~bit;
    return name;
}

static bool take_notice(kg_link_texts *texts, kg_link_notice notice)
{
    const bool is_due = (texts->notices & notice) != 0;
    texts->notices &= (uint8_t)~notice;
    return is_due;
}

/* The gravest first. */
static KG_RARE void write_text(kg_link_texts *texts, int mode, kg_link_message *message)
{
    const char *subject = "", *remark = "";
    uint8_t severity = MAV_SEVERITY_WARNING;
    if (texts->to_raise & KG_LINK_ALARMS) {
        severity = MAV_SEVERITY_CRITICAL;
        subject = take_status(&texts->to_raise, KG_LINK_ALARMS);
    } else if (texts->to_raise & KG_LINK_FAULTS) {
        severity = MAV_SEVERITY_ERROR;
        subject = take_status(&texts->to_raise, KG_LINK_FAULTS);
    } else if (texts->to_clear) {
        severity = MAV_SEVERITY_NOTICE;
        subject = take_status(&texts->to_clear, UINT64_MAX);
        remark = " cleared";
    } else if (take_notice(texts, KG_LINK_NEW_MODE)) {
        severity = MAV_SEVERITY_NOTICE;
        subject = "mode ";
        remark = kg_link_mode_names;
        for (int i = 0; i < mode && i < KG_PUMP; i++) {
            remark = name_after(remark);
        }
    } else if (texts->to_raise) {
        severity = MAV_SEVERITY_INFO;
        subject = take_status(&texts->to_raise, UINT64_MAX);
    } else if (take_notice(texts, KG_LINK_LOST)) {
        subject = "ground link lost";
    } else if (take_notice(texts, KG_LINK_FOUND)) {
        severity = MAV_SEVERITY_NOTICE;
        subject = "ground link found";
    } else if (take_notice(texts, KG_LINK_NO_SUCH_PARAMETER)) {
        subject = "no such parameter";
    } else if (take_notice(texts, KG_LINK_IGNORED)) {
        subject = "ignored an unsigned or repeated message";
    }
    kg_link_message_text(message, severity, subject, remark, "");
}

bool kg_link_texts_tell(kg_link_texts *texts, int mode, kg_link_message *message)
{
    const bool has_any = texts->to_raise || texts->to_clear || texts->notices;
    if (has_any) {
        write_text(texts, mode, message);
    }
    return has_any;
}
