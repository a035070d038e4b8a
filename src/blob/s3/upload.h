/* Putting a spool in the bucket: whole if it is small, else in equal parts. */
#pragma once

#include "blob/store.h"
#include "net/fetch.h"

/* Stores the file. A failure leaves nothing in the bucket that s3_upload_prune() will not remove.
 */
const struct error *s3_upload(struct fetcher *fetcher, const struct blob_session *session,
                              const char *key, const struct spool *spool) MUST_CHECK;

/* Aborts the uploads that a killed process, or an outage, left unfinished a day ago. */
const struct error *s3_upload_prune(struct fetcher *fetcher,
                                    const struct blob_session *session) MUST_CHECK;
