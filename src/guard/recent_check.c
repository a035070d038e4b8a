#include "guard/recent_check.h"

#include "auth/sessions.h"

const struct error error_check_required = {
    .kind = ERROR_FORBIDDEN,
    .code = "recent_check_required",
    .message = "This change needs your password or a code again. Confirm that it is you, and "
               "repeat the request",
};

const struct error *recent_check_guard(struct request *request)
{
    const struct session *session = request->session;
    if (!request->route->needs_recent_check || session == NULL || !session->is_cookie) {
        return NULL;
    }
    bool is_recent = false;
    TRY(sessions_has_recent_check(&request->task, session, &is_recent));
    return is_recent ? NULL : &error_check_required;
}
