/* Single-use, resumable downloads, which any feature may issue.
 *
 * A feature registers a `struct download_kind`, and calls downloads_issue() for a caller who may
 * have a file. The route /download/{token} does the rest, and calls the kind back for all that only
 * the feature knows. lifecycle.h describes the stages of a token. */
#pragma once

#include "delivery/single_use/token.h"
#include "route/handler.h"

#define DOWNLOAD_EVENT_TYPES "download_complete, download_request"

/* What a token is for. */
struct download {
    const struct download_kind *kind;
    int64_t subject_id; /* the feature's own row, which has the file */
    /* Any more that the kind must remember, such as which of the subject's files is meant. It is
     * stored with the token, and is "" if there is nothing. */
    const char *variant;
    int64_t user_id; /* 0 for none */
    int64_t issued_at;
    bool is_claimed;  /* by an earlier request */
    int64_t payer_id; /* from the kind's `charge`; 0 before the claim */

    /* The kind's `load` sets these. */
    const void *subject;      /* for the kind's other functions */
    const char *file_version; /* changes whenever the bytes do, which ends the token */
    int64_t file_size;
};

/* What a claim was charged to. */
struct download_charge {
    int64_t payer_id;   /* a row of the feature's own, or 0 if the download is free to all */
    int64_t paid_until; /* until then, the download may earn a free retry if it broke off */
    bool is_free_retry; /* an earlier token has been replaced in its favour */
};

/* A feature's kind of download. Its functions refuse a token with downloads_refusal(). */
struct download_kind {
    /* Letters only. It is part of every token, and so can never change. The kind whose name is
     * empty also gives the way back from a token that cannot be read. */
    const char *name;
    /* Returns the subject's name in the audit log. */
    const char *(*resource)(struct arena *arena, int64_t subject_id);
    /* Reads the subject, and refuses if it is gone or the right to it has been withdrawn. It is
     * called for every request, and again in the transaction that lets bytes be sent. */
    const struct error *(*load)(struct task *task, struct download *download);
    /* Refuses if a claim could not be charged, and changes nothing. Its error is for the caller who
     * asks for a token. */
    const struct error *(*check_allowance)(struct task *task, const struct download *download);
    /* In the claim's transaction: charges one download, or refuses. */
    const struct error *(*charge)(struct task *task, const struct download *download,
                                  struct download_charge *charge);
    /* In a transaction: charges for a download that finished after a free retry had replaced it.
     * NULL for a kind that never calls downloads_replace(). */
    const struct error *(*charge_replaced)(struct task *task, const struct download *download);
    /* Fills request->response as prepared_file_deliver() does, from an offer that `is_single_use`.
     * It runs before the charge, so a missing file costs nothing. It is first tried where it may
     * not wait, as on an event thread. */
    const struct error *(*respond)(struct request *request, const struct download *download);
    /* Notes a response with content, once it has ended. `is_download` says that it was charged for,
     * or would have been if it were not free to all. It must not block, and may be NULL. */
    void (*log_delivery)(struct request *request, const struct download *download, int64_t bytes,
                         bool is_download);
    /* Gives the page where a refused caller can start again, or NULL. `download` may lack its
     * variant and all that `load` sets. Unless `is_holder`, the token is forged or another's, and
     * the path must give nothing away. */
    const struct error *(*back_path)(struct task *task, const struct download *download,
                                     bool is_holder, const char **path);
};

/* The URL of a download. */
struct ticket {
    const char *token;
    int64_t expires_at;
};

/* Counts a request for a token against the caller's address. Call it before any other work. */
const struct error *downloads_limit_rate(struct request *request) MUST_CHECK;

/* Like downloads_limit_rate(), for a request that names one of a subject's many files. The limit
 * then applies to each file, so that a caller can fetch one after another, and a multiple of it to
 * all. */
const struct error *downloads_limit_rate_of_file(struct request *request,
                                                 const struct download_kind *kind,
                                                 int64_t file_id) MUST_CHECK;

/* Issues a token, which works only from the task's address. `download` must have all that `load`
 * would set, and no times. `form_key` is from download_form_key(), and NULL outside a form: a form
 * that is sent again within two minutes gets the token that it got before.
 *
 * It may be part of a transaction in which the caller has read the subject. On SQLite that is
 * cheaper than a separate read. */
const struct error *downloads_issue(struct task *task, struct download download,
                                    const char *form_key, struct ticket *ticket) MUST_CHECK;

/* Returns {url, expires_at}. */
json_t *ticket_describe(struct task *task, const struct ticket *ticket);

/* Returns the error for a refused token. The client sees the same message whatever `why` is. */
const struct error *downloads_refusal(struct task *task, const char *why);

/* Returns a copy of `error` that is audited as a refused download. */
const struct error *downloads_audited(struct task *task, const struct error *error,
                                      const char *why);

/* Lists the downloads that were charged to `payer_id` and broke off, so that they may earn a free
 * retry for `download`, of which only the kind and the time of issue count. The rows have the
 * `variant` and the token's `id`, for the oldest download of each variant. */
const struct error *downloads_list_broken(struct task *task, const struct download *download,
                                          int64_t payer_id, const struct row **tokens) MUST_CHECK;

/* In a kind's `charge`: ends a broken download in favour of its retry. `*changed` is 0 if it has
 * finished or been replaced meanwhile. */
const struct error *downloads_replace(struct task *task, int64_t token_id,
                                      int64_t *changed) MUST_CHECK;

/* An SQL condition on download_tokens for the stopped downloads of a kind and a payer: those that
 * are unfinished and have no response under way. Unlike a download that is only presumed to have
 * broken off, a stopped one can never finish once it has been replaced. */
#define DOWNLOAD_IS_STOPPED_SQL(kind, payer_id)                           \
    "payer_id = " payer_id " AND kind = " kind " AND open_responses <= 0" \
    " AND finished_at IS NULL AND replaced_at IS NULL"

/* In a kind's `charge`: ends the payer's oldest stopped download in favour of a retry. `*changed`
 * is 0 if there is none. */
const struct error *downloads_replace_stopped(struct task *task, const struct download_kind *kind,
                                              int64_t payer_id, int64_t *changed) MUST_CHECK;

/* Deletes the records of tokens that can neither be used nor earn a free retry. */
const struct error *downloads_prune(struct task *task) MUST_CHECK;

extern const struct route download_routes[];
