/* Writes a handler's result, or an error, as the API gives it: as plain JSON, unless the route
 * names a format that a feature has defined. */
#pragma once

#include "route/handler.h"

/* How a protocol differs from plain JSON. Any member may be NULL. */
struct api_format {
    const char *content_type; /* of a result */
    /* Returns what is sent for a result, which may be NULL. */
    json_t *(*wrap_result)(struct request *request, json_t *result);
    /* Sets the status and the body of the response. `status` is the default one for the error. */
    void (*write_error)(struct request *request, const struct error *error, enum status status);
    /* Adds the protocol's headers to every response at the route's path, preflights included. */
    void (*add_headers)(struct request *request);
    /* Amends the route's operation in the OpenAPI document. */
    void (*describe)(struct arena *arena, const struct route *route, json_t *operation);
    /* Returns what to tell a person in place of the error's message, or NULL to keep that. */
    const char *(*explain_error)(const struct error *error);
};

/* Each of these fills request->response. */
void format_write_result(struct request *request, json_t *result);
void format_write_error(struct request *request, const struct error *error);

/* Adds the headers of the format that the request's path has, if it has any. */
void format_add_headers(struct request *request);

/* Returns the message for the page that a browser gets for an error. */
const char *format_explain_error(const struct request *request, const struct error *error);

/* An error in plain JSON: {"error", "message"} and its details. */
json_t *format_error_object(struct arena *arena, const struct error *error);
