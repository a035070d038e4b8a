/* The OpenAPI 3.1 document, written from the route table. */
#pragma once

#include "route/router.h"

#define JSON_TYPE "application/json"

/* The members that the lower layers may add to an error. */
#define ERROR_DETAIL_MEMBERS                                         \
    {.name = "fields", .type = MEMBER_OBJECT, .is_optional = true},  \
    {                                                                \
        .name = "reset_at", .type = MEMBER_TIME, .is_optional = true \
    }

/* Describes every route of the router. Each operation's `x-access` and `x-rate` give its row's
 * rules, and `x-pages` has the same for the pages. */
json_t *openapi_describe(struct arena *arena, const struct router *router, const char *public_url);

/* The rest is for features that describe formats of their own. */

/* The JSON Schema of an object of that shape, or of any object for NULL. */
json_t *openapi_schema_of(struct arena *arena, const struct member *shape);

/* Adds optional members to the schema of an error. */
void openapi_add_error_members(struct arena *arena, json_t *components,
                               const struct member *members);

/* The media types of one of an operation's responses, such as "200" or "4XX"; or NULL. */
json_t *openapi_content_of(json_t *operation, const char *status);

/* Says that the JSON among such media types is sent as `type` instead. */
void openapi_rename_type(json_t *content, const char *type);

/* Says that the operation may redirect to a bucket for its file. */
void openapi_add_bucket_redirect(struct arena *arena, json_t *operation);
