/* Typed input. JSON, forms, queries and command options all go through the same declarations, and
 * come out as one JSON object of checked values. */
#pragma once

#include "config/settings.h"

enum field_type {
    FIELD_LINE,   /* text on one line, trimmed */
    FIELD_TEXT,   /* any text, as typed */
    FIELD_SECRET, /* like FIELD_TEXT, but never sent back */
    FIELD_EMAIL,
    FIELD_CHOICE,  /* one of `choices`, in any letter case */
    FIELD_INTEGER, /* a number, or its digits as text */
    FIELD_BOOLEAN,
    FIELD_TIME,  /* RFC 3339, held as milliseconds; see local_times.h for pages */
    FIELD_LIST,  /* an array, a repeated field, or text with commas, held as an array of lines */
    FIELD_PATH,  /* a storage key or folder, normalised; a traversal is refused outright */
    FIELD_FILE,  /* held as the file's name; see request_upload() */
    FIELD_IMAGE, /* a file under the limit for images, not under the route's */
    FIELD_URL,   /* http or https */
    FIELD_ROWS,  /* a list of at most `maximum` objects; see field_rows.h */
};

/* The instant that a date without a time of day stands for on a page. */
enum date_meaning {
    DATE_START,     /* the day's first instant */
    DATE_END,       /* its last millisecond: for an expiry, which then shows as the same date */
    DATE_NEXT_START /* the next day's first instant: for a bound that is left out of its range */
};

/* A list of fields ends with one that has no name. */
struct field {
    const char *name;
    enum field_type type;
    enum date_meaning date_meaning;
    bool is_required;
    bool is_clearable; /* a blank or null is kept, as "", so that it can erase a stored value */
    /* A file that is too large is truncated and marked, not refused, so that the handler can
     * decide. */
    bool is_truncated_at_limit;
    /* A missing or wrong value is left out, not refused, so that the handler can refuse it. */
    bool is_dropped_if_invalid;
    bool keeps_slashes;  /* a path goes through storage_key_keep_slashes() */
    bool is_for_pages;   /* only a browser's form sends it */
    bool may_be_number;  /* text for which the OpenAPI document also offers a JSON number */
    const char *choices; /* separated by commas */
    /* For a file, the field that names resumable uploads in its place, and satisfies is_required.
     */
    const char *alternative;
    const struct field *columns; /* of a FIELD_ROWS */
    /* A further check of a text that is not blank, or of each item of a list. It returns what is
     * wrong, such as "must be a colour", or else NULL, and may then replace `*value`. */
    const char *(*normalise)(struct arena *arena, const char **value);
    /* The bounds on a number's value, a text's characters or a list's items. See field_maximum()
     * for 0. */
    int64_t minimum;
    int64_t maximum;
    const char *help;
};

enum {
    MAX_PAGE_SIZE = 200,
    MAX_SEARCH_LENGTH = 200
};

/* Every form may have this field without declaring it. */
#define CSRF_FIELD "csrf_token"

#define SEARCH_FIELD                                                             \
    {                                                                            \
        .name = "q", .maximum = MAX_SEARCH_LENGTH, .help = "Text to search for." \
    }

/* The fields of every route that gives a list. */
#define PAGING_FIELDS                                                                      \
    {.name = "page",                                                                       \
     .type = FIELD_INTEGER,                                                                \
     .minimum = 1,                                                                         \
     .maximum = INT32_MAX,                                                                 \
     .help = "From 1."},                                                                   \
    {                                                                                      \
        .name = "per_page", .type = FIELD_INTEGER, .minimum = 1, .maximum = MAX_PAGE_SIZE, \
        .help = "Items on a page."                                                         \
    }

/* The fields of a list route that takes no others, with and without a search. */
extern const struct field search_fields[];
extern const struct field paging_fields[];

/* The field that a form calls `name`, or NULL. "name[]" and "name[0]" mean "name". */
const struct field *fields_find(const struct field *fields, struct text name);

/* The field's maximum. Where it names none, a list has at most 1,000 items and a line or a secret
 * 4,096 characters; a number and a FIELD_TEXT have no maximum, and give 0. */
int64_t field_maximum(const struct field *field);

/* The size of a body that holds each of the fields, which may be NULL, at its longest and in the
 * most wasteful encoding. Files are not counted. */
int64_t fields_body_limit(const struct field *fields, bool is_page);

/* Whether the field's value comes as an upload. */
bool field_is_upload(const struct field *field);

/* Whether any of the fields, which may be NULL, has this type. */
bool fields_have(const struct field *fields, enum field_type type);

/* Adds the unchecked value of a form field to the object `input`. Unknown names are dropped. */
void fields_collect(const struct field *fields, json_t *input, struct text name, struct text value);

/* Removes the members of the object `input` that are not declared fields. */
void fields_drop_unknown(const struct field *fields, json_t *input);

/* Checks the object `input`. Absent, null and blank values are left out of `*values`, except that a
 * blank list is an empty one. The error names every wrong field. */
const struct error *fields_check(struct arena *arena, const struct field *fields,
                                 const json_t *input, json_t **values) MUST_CHECK;

/* For a partial update, in which an absent field stays as it is: refuses any of `names`, separated
 * by commas, that was sent blank. */
const struct error *fields_refuse_blank(struct arena *arena, const json_t *input,
                                        const json_t *values, const char *names) MUST_CHECK;
