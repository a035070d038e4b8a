/* Puts the mail of other features into the outbox. */
#include "features/integrations/rules.h"

static const struct error *is_set_up(struct task *task, bool *has_mail)
{
    const struct integration *integration = NULL;
    TRY(integrations_get(task, &mail_integration, &integration));
    *has_mail = integration != NULL;
    return NULL;
}

/* The cache is not asked, since it may lag behind another node, and the mail would be lost. */
static const struct error *queue(struct task *task, const char *type, const char *recipient,
                                 const char *payload)
{
    const struct row *row = NULL;
    TRY(integration_query_by_kind(&task->db, mail_integration.name, &row));
    if (row == NULL) {
        return NULL;
    }
    return outbox_query_insert(task, row_integer(row, "id"), type, recipient, payload);
}

const struct mailer outbox_mailer = {
    .is_set_up = is_set_up,
    .queue = queue,
    .list_staff = integration_query_staff,
    .set_memo = outbox_query_set_memo,
};

struct strings mailer_event_types(const struct services *services, struct arena *arena)
{
    struct strings types = {0};
    for (size_t index = 0; index < services->event_types.count; index++) {
        const struct mail_kind *kind = mail_find_kind(services, services->event_types.items[index]);
        if (kind != NULL && kind->on_event != NULL) {
            strings_add(arena, &types, kind->type);
        }
    }
    return types;
}

static const struct error *write_test(struct task *task, const struct mail *mail,
                                      struct mail_content *content)
{
    (void)mail;
    content->subject = "Mail works";
    content->body =
        arena_format(task->arena, "This is a test from %s.", task->settings->public_url);
    return NULL;
}

const struct mail_kind test_mail = {.type = TEST_NOTICE, .write = write_test};
