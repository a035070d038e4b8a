/* Finds values in JSON text without building a tree. A span is the text of one value.
 *
 * jansson would not do for a listing that is passed on: it refuses or rounds large numbers, and its
 * tree takes many times the size of the text. */
#pragma once

#include "base/text.h"

/* Sets `*value` to the one value that `text` holds. False if that is not valid JSON in UTF-8, or is
 * nested too deeply. The other functions take only parts of a text that has passed. */
bool json_span_check(struct text text, struct text *value);

/* These step through an object or an array. `*rest` starts as its span. */
bool json_span_next_member(struct text *rest, struct text *key, struct text *value);
bool json_span_next_item(struct text *rest, struct text *value);

/* Whether the span is a string that equals `word` once its escapes are undone. */
bool json_span_is(struct text span, const char *word);

/* The span of an object's last member called `name`. It is empty if there is no such member, or
 * `object` is no object. */
struct text json_span_member(struct text object, const char *name);

/* Decodes a string. Returns NULL for another value, and for a string of over 8 KiB. */
const char *json_span_string(struct arena *arena, struct text span);
