/* A list of any length as a file to save, streamed in constant memory. */
#pragma once

#include "route/handler.h"
#include "view/csv.h"

enum export_format {
    EXPORT_NONE,
    EXPORT_CSV,
    EXPORT_JSON_LINES
};

struct export
{
    const char *name; /* of the file, without an extension */
    const struct member
        *shape; /* the columns of a CSV; those of a nested object stand beside them */
    /* Gives an array of the next items; an empty one at the end, however often it is asked. */
    const struct error *(*next)(struct task * task, void *context, json_t **items);
    void *context; /* must last as long as the request */
};

/* What the field `format`, or else the Accept header, asks for. */
enum export_format export_format_of(const struct request *request);

/* Makes the export the request's response, in that format. */
void export_start(struct request *request, struct export export);

/* Has a browser save the response under this name. */
void export_name(struct request *request, const char *file_name);
