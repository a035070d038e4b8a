#include "features/mail.h"

#include "core/keyring.h"
#include "features/feature.h"

#include <assert.h>

static const struct mailer *mailer_of(const struct task *task)
{
    const struct feature *const *feature = task->services->features;
    while (*feature != NULL && (*feature)->mailer == NULL) {
        feature++;
    }
    assert(*feature != NULL);
    return (*feature)->mailer;
}

const struct mail_kind *mail_find_kind(const struct services *services, const char *type)
{
    for (const struct feature *const *feature = services->features; *feature != NULL; feature++) {
        const struct mail_kind *const *kind = (*feature)->mail_kinds;
        for (; kind != NULL && *kind != NULL; kind++) {
            if (string_equals((*kind)->type, type)) {
                return *kind;
            }
        }
    }
    return NULL;
}

const struct error *mail_is_set_up(struct task *task, bool *is_set_up)
{
    return mailer_of(task)->is_set_up(task, is_set_up);
}

const struct error *mail_require(struct task *task)
{
    bool is_set_up = false;
    TRY(mail_is_set_up(task, &is_set_up));
    if (!is_set_up) {
        return error_new(task->arena, ERROR_CONFLICT, "mail_not_configured",
                         "This site sends no mail yet. An admin can set it up under Integrations");
    }
    return NULL;
}

/* The key comes from app_key, because a change of encryption_key rewrites only the vault. */
static struct digest sealing_key(const struct task *task)
{
    return keyring_derive(task->services->keyring, "queued mail");
}

static const char *payload_of(struct task *task, const struct mail_kind *kind, const json_t *data)
{
    struct arena *arena = task->arena;
    assert(mail_find_kind(task->services, kind->type) == kind);
    struct text plain = json_write(arena, data);
    if (!kind->is_sealed) {
        return plain.bytes;
    }
    struct digest key = sealing_key(task);
    const char *sealed = crypto_seal(arena, &key, plain);
    return json_write(arena, json_build(arena, "{s:s}", "sealed", sealed)).bytes;
}

const struct error *mail_queue(struct task *task, const struct mail_kind *kind,
                               const char *recipient, const json_t *data)
{
    return mailer_of(task)->queue(task, kind->type, recipient, payload_of(task, kind, data));
}

const struct error *mail_queue_for_staff(struct task *task, const struct mail_kind *kind,
                                         enum mail_staff staff, const json_t *data)
{
    const struct row *user = NULL;
    TRY(mailer_of(task)->list_staff(&task->db, staff, &user));
    for (; user != NULL; user = user->next) {
        TRY(mail_queue(task, kind, row_text(user, "email"), data));
    }
    return NULL;
}

const struct error *mail_set_memo(struct task *task, const struct mail *mail, int64_t memo)
{
    return mailer_of(task)->set_memo(&task->db, mail->id, memo);
}

const struct error *mail_write(struct task *task, const char *type, struct mail mail,
                               struct mail_content *content)
{
    const struct mail_kind *kind = mail_find_kind(task->services, type);
    if (kind == NULL) {
        return error_new(task->arena, ERROR_NOT_FOUND, "unknown_mail",
                         "there is no mail of the type %s", type);
    }
    if (kind->is_sealed) {
        struct digest key = sealing_key(task);
        struct text plain;
        if (!crypto_unseal(task->arena, &key, text_of(json_get_text(mail.data, "sealed")),
                           &plain)) {
            return error_new(task->arena, ERROR_NOT_FOUND, "damaged_mail",
                             "the mail cannot be decrypted");
        }
        mail.data = json_read(task->arena, plain.bytes);
    }
    *content = (struct mail_content){.recipient = mail.recipient};
    return kind->write(task, &mail, content);
}
