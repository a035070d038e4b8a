#include "features/accounts/totp/ticket.h"

#include "base/lifetime.h"
#include "base/text/encoding.h"
#include "core/keyring.h"
#include "features/accounts/queries.h"

#include <inttypes.h>

enum {
    TICKET_LIFETIME = 5 * MINUTE
};

/* A ticket is "user.time.mac". The MAC also covers each value whose change must void it, so nothing
 * is stored. */
static const char *write_ticket(struct task *task, const struct row *user, int64_t issued_at)
{
    struct arena *arena = task->arena;
    const char *claims =
        arena_format(arena, "%" PRId64 ".%" PRId64, row_integer(user, "id"), issued_at);
    const char *message = arena_format(
        arena, "%s %" PRId64 " %" PRId64 " %s %s", claims, row_integer(user, "last_login_at"),
        row_integer(user, "totp_enabled_at"), text_of(row_text(user, "password_hash")).bytes,
        actor_fingerprint(arena, &task->actor, false));
    struct digest key = keyring_derive(task->services->keyring, "login ticket");
    struct digest mac = crypto_hmac(&key, text_of(message));
    return arena_format(arena, "%s.%s", claims,
                        base64_encode(arena, digest_text(&mac), BASE64_URL));
}

const char *ticket_issue(struct task *task, const struct row *user)
{
    return write_ticket(task, user, task->now);
}

const struct error *ticket_find_user(struct task *task, const char *ticket, const struct row **user)
{
    struct text rest = text_of(ticket);
    int64_t user_id = 0;
    int64_t issued_at = 0;
    *user = NULL;
    if (!text_to_integer(text_cut(&rest, '.'), &user_id) ||
        !text_to_integer(text_cut(&rest, '.'), &issued_at)) {
        return NULL;
    }
    const struct row *row = NULL;
    TRY(user_query_by_id(&task->db, user_id, &row));
    if (row != NULL &&
        crypto_equals(text_of(ticket), text_of(write_ticket(task, row, issued_at))) &&
        lifetime_covers(issued_at, TICKET_LIFETIME, task->now)) {
        *user = row;
    }
    return NULL;
}
