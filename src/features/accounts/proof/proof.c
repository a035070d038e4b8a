#include "features/accounts/proof/proof.h"

#include "audit/audit.h"
#include "features/accounts/rules.h"

static const char *const proof_names[] = {"otp", "code", "password", NULL};

/* The name of the field that holds the proof, or NULL. A code comes first, because a browser may
 * have filled in the password unasked. */
static const char *find_proof(const struct request *request)
{
    const char *const *name = proof_names;
    while (*name != NULL && json_get_text(request->fields, *name) == NULL) {
        name++;
    }
    return *name;
}

static const struct error *try_proof(struct request *request, const char *secret, bool is_password,
                                     const struct row **user)
{
    struct attempt attempt = {
        .name = request->session->user.username,
        .password = is_password ? secret : NULL,
        .otp = is_password ? NULL : secret,
        .arrived_at = request->arrived_at,
    };
    return login_attempt(&request->task, &attempt, user);
}

static const struct error *record_check(struct task *task, const struct session *session,
                                        bool is_password)
{
    TRY(sessions_record_check(task, session));
    struct event event = {
        .type = "identity_confirmed",
        .resource = user_topic(task->arena, session->user.id),
        .metadata = json_build(task->arena, "{s:s}", "proof", is_password ? "password" : "code"),
    };
    return audit_record(task, &event);
}

const struct error *proof_demand(struct request *request, const struct row **user)
{
    struct task *task = &request->task;
    const char *field = find_proof(request);
    if (field == NULL) {
        return error_in_field(task->arena, "password", "is required");
    }
    bool is_password = string_equals(field, "password");
    const struct error *error =
        try_proof(request, json_get_text(request->fields, field), is_password, user);
    if (error != NULL && error->kind == ERROR_UNAUTHENTICATED) {
        return error_in_field(task->arena, field, "is wrong, or has been tried too often");
    }
    TRY(error);
    return IN_TRANSACTION(&task->db, record_check(task, request->session, is_password));
}
