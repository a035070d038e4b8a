/* Writes a plain-text mail in the format of RFC 5322 and MIME. */
#pragma once

#include "base/text.h"
#include "base/zone/time_zone.h"

struct mime_message {
    const char *id; /* the part of the Message-ID before the sender's domain */
    int64_t time;
    const struct time_zone *zone;
    const char *sender_name;
    /* The two addresses go into the headers as they are, so they must have been validated. */
    const char *from;
    const char *to;
    const char *subject;
    const char *body;
};

struct text mime_write(struct arena *arena, const struct mime_message *message);
