/* Gets a request what it asks of the mirror: a fresh copy at once, and otherwise a fetch to wait
 * for, a stale copy or an error. The handler runs again after each wait. */
#pragma once

#include "features/packages/mirror/copies.h"

/* The 404 for a package that the upstream lacks. It names none, so it is the same for all. */
extern const struct error mirror_no_such_package;

const struct error *obtain_document(struct request *request, bool is_anonymous,
                                    const struct mirror_item *item,
                                    const struct document_copy **copy) MUST_CHECK;

/* Gets the listing's entry for the item's version. */
const struct error *obtain_entry(struct request *request, bool is_anonymous,
                                 const struct mirror_item *item,
                                 const struct listed **entry) MUST_CHECK;

/* Has an archive fetched. It always gives an error, at best that of a wait. Call it on a worker. */
const struct error *await_archive(struct request *request, bool is_anonymous,
                                  const struct mirror_item *item) MUST_CHECK;
