/* A Download button that works without JavaScript, and that is safe to press twice.
 *
 * The form's handler issues a token and redirects to a page, with the token in a cookie. That page
 * takes the cookie, says that the download has started, and starts it with a Refresh header. So
 * reloading the page starts nothing. Its own Download form carries the first form's key, since a
 * second tap often lands after the page has changed. */
#pragma once

#include "delivery/single_use/downloads.h"

enum {
    MAX_DOWNLOAD_KEY_LENGTH = 2 * DIGEST_SIZE
};

/* The field that the route of a Download form must have, beside `.page.handles_repeats`. */
#define DOWNLOAD_KEY_FIELD                                                                \
    {                                                                                     \
        .name = "download_key", .maximum = MAX_DOWNLOAD_KEY_LENGTH, .is_for_pages = true, \
        .help = "For pages only."                                                         \
    }

/* The key that a form shares with its repeats, for downloads_issue(). NULL outside a form. */
const char *download_form_key(const struct request *request);

/* Responds to the form by leading to `page`, whose handler must call download_form_continue(). If
 * `page` is NULL, it leads straight to the file. */
void download_form_start(struct request *request, const struct ticket *ticket, const char *page);

/* Whether a Download form has just led to this request, whose page is then for one browser only. */
bool download_form_has_started(const struct request *request);

/* For the handler of a page that has a Download form for the subject. If that form has just been
 * sent, it starts the download, sets `download_path` in the page's `value`, and returns the token.
 * Otherwise it returns NULL. It also sets `download_key` if the form must send one. */
const char *download_form_continue(struct request *request, const struct download_kind *kind,
                                   int64_t subject_id, json_t *value);

/* Gives the variant of the token from download_form_continue(), and whether it has been charged
 * for. If not, the page must allow for that in any count that it shows. */
const struct error *download_form_inspect(struct task *task, const char *token, bool *is_charged,
                                          const char **variant) MUST_CHECK;
