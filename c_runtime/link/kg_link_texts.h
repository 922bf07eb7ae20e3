/* Statuses as text. One that flickers is told once, and stands until it has stayed away. */
#ifndef KG_LINK_TEXTS_H
#define KG_LINK_TEXTS_H

#include "kg_link_wire.h"

/* What the link has to say of its own. */
typedef enum {
    KG_LINK_NEW_MODE = 1,
    KG_LINK_LOST = 2,
    KG_LINK_FOUND = 4,
    KG_LINK_NO_SUCH_PARAMETER = 8,
    KG_LINK_IGNORED = 16
} kg_link_notice;

static inline void kg_link_texts_notify(kg_link_texts *texts, kg_link_notice notice)
{
    texts->notices |= (uint8_t)notice;
}

/* Takes one step's status, both words in one. */
void kg_link_texts_watch(kg_link_texts *texts, uint64_t status, bool is_heartbeat);

/* Writes the next text, and returns false if there is none. */
bool kg_link_texts_tell(kg_link_texts *texts, int mode, kg_link_message *message);

#endif
