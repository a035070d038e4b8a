/* Mail from any feature. A feature queues a mail in its own transaction, and writes the text only
 * when the mail is sent, so the outbox need hold no secret link. */
#pragma once

#include "core/task.h"

/* A queued mail, at an attempt to send it. */
struct mail {
    int64_t id; /* in the outbox */
    const char *recipient;
    const json_t *data;     /* as it was queued */
    const char *message_id; /* random, and the same at each attempt */
    int64_t created_at;
    bool has_memo; /* an earlier attempt has called mail_set_memo() */
    int64_t memo;
};

struct mail_content {
    const char *subject;   /* NULL if the mail is not to be sent after all */
    const char *body;      /* plain text */
    const char *recipient; /* if it is not the one for which the mail was queued */
};

/* A feature lists its kinds in the `mail_kinds` of its struct feature. */
struct mail_kind {
    const char *type; /* stored in the outbox, so it never changes */
    bool is_sealed;   /* the data holds a secret, and is stored encrypted */
    /* It delivers a purchase, so it is sent even if the account with its address is deleted. */
    bool outlives_account;
    /* Runs at each attempt, outside any transaction. After an error, the mail is tried again. */
    const struct error *(*write)(struct task *task, const struct mail *mail,
                                 struct mail_content *content);
    /* For mail that an audit event of the same type causes: queues it, in the transaction that
     * writes the event. `event` is as audit_describe() gives it. May be NULL. */
    const struct error *(*on_event)(struct task *task, const json_t *event);
};

enum mail_staff {
    MAIL_ADMINS,
    MAIL_ALL_STAFF,
};

/* Whether the site can send mail. Cached. */
const struct error *mail_is_set_up(struct task *task, bool *is_set_up) MUST_CHECK;

/* Refuses, with advice for staff, if the site cannot send mail. */
const struct error *mail_require(struct task *task) MUST_CHECK;

/* Inside a transaction: these queue a mail. They do nothing if the site cannot send mail. */
const struct error *mail_queue(struct task *task, const struct mail_kind *kind,
                               const char *recipient, const json_t *data) MUST_CHECK;
const struct error *mail_queue_for_staff(struct task *task, const struct mail_kind *kind,
                                         enum mail_staff staff, const json_t *data) MUST_CHECK;

/* Keeps a number with a queued mail, for its later attempts. */
const struct error *mail_set_memo(struct task *task, const struct mail *mail,
                                  int64_t memo) MUST_CHECK;

/* The rest is for the one feature that sends mail, which names a `mailer` in its struct feature. */

struct mailer {
    const struct error *(*is_set_up)(struct task *task, bool *is_set_up);
    const struct error *(*queue)(struct task *task, const char *type, const char *recipient,
                                 const char *payload);
    const struct error *(*list_staff)(struct db *db, enum mail_staff staff,
                                      const struct row **emails);
    const struct error *(*set_memo)(struct db *db, int64_t id, int64_t memo);
};

/* The kind that a feature has registered for `type`, or NULL. */
const struct mail_kind *mail_find_kind(const struct services *services, const char *type);

/* Writes a mail of this type. `mail.data` is the payload as it was stored. */
const struct error *mail_write(struct task *task, const char *type, struct mail mail,
                               struct mail_content *content) MUST_CHECK;
