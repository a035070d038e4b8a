/* What the two route tables share. */
#pragma once

#include "audit/search.h"
#include "features/alerts/alerts.h"
#include "route/handler.h"

extern const struct member event_shape[];

/* An array of the events of these rows. */
json_t *events_describe(struct arena *arena, const struct row *events);
