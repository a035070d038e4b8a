/* The life of a resumable upload: who owns it, its creation, and its end. */
#pragma once

#include "features/uploads/queries.h"
#include "features/uploads/uploads.h"

/* An upload expires this long after its creation or its latest bytes. */
#define UPLOAD_LIFETIME DAY

/* The 404 for an upload that is unknown, has ended or is another's. */
extern const struct error error_no_upload;

/* The names of the request's member of staff and of its client with a links key. */
struct upload_owner upload_owner_of(const struct request *request);

/* Finds an open upload, or gives error_no_upload. */
const struct error *uploads_find(struct task *task, struct upload_owner owner, const char *id,
                                 struct upload_record *upload) MUST_CHECK;

/* Creates the upload of which the caller has set `owner`, `file_name`, `metadata` and `length`, if
 * its owner's budget and the disk have room for all of it. */
const struct error *uploads_create(struct task *task, struct upload_record *upload) MUST_CHECK;

/* Ends an upload and deletes its bytes. */
const struct error *uploads_delete(struct task *task, const char *id) MUST_CHECK;

/* Deletes the bytes and the row of an upload, if it has ended. A failure is logged, and leaves the
 * work to uploads_prune(). */
void uploads_clear_if_ended(struct task *task, const char *id);

/* Deletes the uploads that have expired, and whatever killed processes left in the staging area. */
const struct error *uploads_prune(struct task *task) MUST_CHECK;
