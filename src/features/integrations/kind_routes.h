/* The routes that each kind of integration has for itself, since each has its own fields. */
#pragma once

#include "guard/access.h"
#include "route/handler.h"

#define INTEGRATIONS_PAGE "/admin/integrations"
#define INTEGRATION_PAGE INTEGRATIONS_PAGE "/{id}"

extern const struct member integration_shape[];

/* These handlers find the kind by the last segment of their route's page. */
const struct error *integration_handle_new(struct request *request, json_t **result);
const struct error *integration_handle_create(struct request *request, json_t **result);
const struct error *integration_handle_change(struct request *request, json_t **result);

#define INTEGRATION_ROUTES_WITH_PAGE(kind, kind_fields, new_template, saved)                  \
    {.method = GET,                                                                           \
     .summary = "The form for a new one",                                                     \
     ADMIN_CALL,                                                                              \
     .handle = integration_handle_new,                                                        \
     .page = {.path = INTEGRATIONS_PAGE "/" kind, .template = (new_template)}},               \
        {.method = POST,                                                                      \
         .path = "/api" INTEGRATIONS_PAGE "/" kind,                                           \
         .summary = "Add an integration of the kind " kind,                                   \
         ADMIN_CALL,                                                                          \
         .needs_recent_check = true,                                                          \
         .fields = (kind_fields),                                                             \
         .handle = integration_handle_create,                                                 \
         .status = STATUS_CREATED,                                                            \
         .response = integration_shape,                                                       \
         .page = {.path = INTEGRATIONS_PAGE "/" kind,                                         \
                  .template = "integrations/secret",                                          \
                  .renders_if = "secret",                                                     \
                  .then = INTEGRATION_PAGE,                                                   \
                  .flash = (saved)}},                                                         \
    {                                                                                         \
        .method = PUT, .path = "/api" INTEGRATION_PAGE "/" kind,                              \
        .summary = "Change the fields that are sent", ADMIN_CALL, .needs_recent_check = true, \
        .fields = (kind_fields), .handle = integration_handle_change,                         \
        .response = integration_shape, .page = {                                              \
            .path = INTEGRATION_PAGE "/" kind,                                                \
            .form = INTEGRATION_PAGE,                                                         \
            .flash = "It is saved."                                                           \
        }                                                                                     \
    }

/* The rows of a route table for the kind with this name, which must be a literal. */
#define INTEGRATION_ROUTES(kind, kind_fields) \
    INTEGRATION_ROUTES_WITH_PAGE(kind, kind_fields, "integrations/new", "It is saved.")
