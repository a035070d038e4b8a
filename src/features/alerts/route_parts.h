/* The route tables of alerts and of the audit log, and what they share. */
#pragma once

#include "audit/search.h"
#include "features/alerts/alerts.h"
#include "route/handler.h"

extern const struct route audit_routes[];
extern const struct route alert_routes[];

extern const struct member event_shape[];

/* Converts rows of audit events to a JSON array. */
json_t *events_describe(struct arena *arena, const struct row *events);
