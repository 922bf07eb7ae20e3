/* MAVLink's own C, which pymavlink generated for this build. See mavlink/NOTICE.md. */
#ifndef KG_MAVLINK_H
#define KG_MAVLINK_H

#include "kg_link_spec.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the ground link needs a little-endian processor"
#endif

/* It is not ours, and so not held to our warnings. */
#if defined(__GNUC__)
#pragma GCC system_header
#endif

#define MAVLINK_MAX_PAYLOAD_LEN KG_LINK_LONGEST_PAYLOAD

/*
 * MAVLink may ask a callback whether to accept an unsigned frame. We set none, but a call through a
 * pointer would leave the stack without a bound. So the call reads a member that is always zero.
 */
#define accept_unsigned_callback(status, message_id) link_id
#include "mavlink/kitegen/mavlink.h"
#undef accept_unsigned_callback

#endif
