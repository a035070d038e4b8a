#include "features/integrations/user_data.h"

#include "features/mail.h"

static const struct error *release(struct task *task, const struct user *user)
{
    const struct row *queued = NULL;
    TRY(db_select(&task->db, "SELECT DISTINCT type FROM outbox WHERE lower(recipient) = lower($1)",
                  VALUES(db_text(user->email)), &queued));
    for (; queued != NULL; queued = queued->next) {
        const char *type = row_text(queued, "type");
        const struct mail_kind *kind = mail_find_kind(task->services, type);
        if (kind == NULL || !kind->outlives_account) {
            TRY(db_change(&task->db,
                          "DELETE FROM outbox WHERE lower(recipient) = lower($1) AND type = $2",
                          VALUES(db_text(user->email), db_text(type)), NULL));
        }
    }
    return NULL;
}

const struct user_data integration_user_data = {.release = release};
