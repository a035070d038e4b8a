/* Resumable uploads (tus 1.0): what the rest of the program may use.
 *
 * A route takes them by naming one of the two fields below as the `alternative` of a FIELD_FILE,
 * and by calling uploads_use(). Its handler sees them as it sees the files of a multipart body. */
#pragma once

#include "features/feature.h"

enum {
    MAX_UPLOAD_ID_LENGTH = 64,
    /* The uploads that one owner may have at a time, and so the most that a request can name. */
    MAX_OPEN_UPLOADS = 1000
};

#define UPLOAD_ID_FIELD                                                              \
    {                                                                                \
        .name = "upload_id", .maximum = MAX_UPLOAD_ID_LENGTH,                        \
        .help = "A finished resumable upload, in place of file: the end of its URL." \
    }

#define UPLOAD_IDS_FIELD                                                                 \
    {                                                                                    \
        .name = "upload_ids", .type = FIELD_LIST, .maximum = MAX_OPEN_UPLOADS,           \
        .help = "Finished resumable uploads, in place of files: the ends of their URLs." \
    }

extern const struct feature uploads_feature;

/* The largest file that staff can send in the browser, or as a resumable upload. */
int64_t uploads_staff_limit(const struct settings *settings);

/* Runs the route's handler, with the uploads that the request's fields name added to
 * request->uploads. The bytes of those that it uses up are deleted after the response. */
const struct error *uploads_run_handler(struct request *request, json_t **result) MUST_CHECK;

/* Inside the transaction that makes a row point to the stored file: uses up the upload that the
 * spool stands for, or fails if another request has. It does nothing for any other spool. */
const struct error *uploads_use(struct task *task, const struct spool *spool) MUST_CHECK;

/* For a form that is shown again: sets `kept_uploads` in `globals` to the field, id, name and size
 * of each usable upload that `input` names, if there is any. */
const struct error *uploads_describe_kept(struct request *request, const struct field *fields,
                                          const json_t *input, json_t *globals) MUST_CHECK;
