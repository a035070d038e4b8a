/* Turns an access decision into the errors that the pub client needs. The client deletes its token
 * on any 401, so a valid token never gets one. For a 401 or a 403, it shows only the message. */
#include "features/packages/rules.h"
#include "features/packages/settings.h"

#define DENIED "package_denied"

const struct error *gate_unauthorized(struct task *task, const struct caller *caller)
{
    const char *url = task->settings->public_url;
    struct error *error = error_new(task->arena, ERROR_UNAUTHENTICATED, "unauthorized",
                                    "You need a valid token. Get a new one at %s/settings/tokens, "
                                    "then run: dart pub token add %s",
                                    url, url);
    error->cause = caller->has_bad_token ? "bad credential" : "no valid credential";
    /* A bad token has been audited already, when it was looked up. */
    error->is_follow_up = caller->has_bad_token;
    error->event = caller->has_bad_session ? "auth_failure" : DENIED;
    error->details = json_build(task->arena, "{s:s+}", "docs", url, HELP_PAGE);
    return error;
}

const struct error *gate_forbidden(struct task *task, const struct caller *caller, const char *name,
                                   enum permission wanted, const char *message)
{
    const char *permission = access_choice_name(task->arena, PERMISSION_CHOICES, wanted);
    bool is_beyond_token = !access_token_allows(caller->token, name, wanted);
    if (is_beyond_token) {
        message = arena_format(task->arena,
                               "The scopes or the package list of this token do not allow it to %s "
                               "%s. Make another at %s/settings/tokens",
                               wanted == PERMISSION_ADMIN ? "manage" : permission,
                               name != NULL ? name : "packages", task->settings->public_url);
    } else if (message == NULL) {
        message = arena_format(task->arena, "You have no %s permission on %s. Ask its owner for it",
                               permission, name);
    }
    struct error *error = error_new(task->arena, ERROR_FORBIDDEN, "forbidden", "%s", message);
    error->cause = is_beyond_token ? "beyond the token's scopes" : "no permission";
    error->event = DENIED;
    error->details =
        json_build(task->arena, "{s:s, s:s?}", "required_permission", permission, "package", name);
    return error;
}

const struct error *gate_not_found(struct task *task, const char *name, const char *version)
{
    struct error *error =
        error_new(task->arena, ERROR_NOT_FOUND, "not_found", "%s",
                  version == NULL ? "There is no such package" : "The package has no such version");
    error->details = json_build(task->arena, "{s:s}", "package", name);
    return error;
}

const struct error *gate_open(struct task *task, const struct caller *caller, const char *name,
                              enum permission wanted, const struct package **package)
{
    TRY(package_find(task, name, package));
    task->resource = *package != NULL ? (*package)->topic : NULL;
    if (*package != NULL && access_permits(caller, *package, wanted)) {
        return NULL;
    }
    if (caller->principal == NULL) {
        return gate_unauthorized(task, caller);
    }
    if (*package == NULL) {
        return gate_not_found(task, name, NULL);
    }
    const struct error *refusal = gate_forbidden(task, caller, name, wanted, NULL);
    if (!package_settings(task->settings)->hide_private_packages ||
        access_permits(caller, *package, PERMISSION_READ)) {
        return refusal;
    }
    struct error *not_found =
        error_because(task->arena, gate_not_found(task, name, NULL), "%s", refusal->cause);
    not_found->event = DENIED;
    return not_found;
}
