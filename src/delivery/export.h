/* Exports: a list of any length, streamed as a downloadable file in constant memory. */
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
        /* The columns of a CSV. The members of a nested object are flattened into columns too. */
        *shape;
    /* Gives an array of the next items. At the end, this and every later call give an empty
     * array. */
    const struct error *(*next)(struct task * task, void *context, json_t **items);
    void *context; /* must last as long as the request */
};

/* The format that the field `format`, or else the Accept header, asks for. */
enum export_format export_format_of(const struct request *request);

/* Makes the export the request's response, in the format that export_format_of() gives. */
void export_start(struct request *request, struct export export);

/* Makes a browser save the response under this name. */
void export_name(struct request *request, const char *file_name);
