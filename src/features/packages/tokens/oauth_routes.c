/* OAuth2: the token, revocation and metadata endpoints, and the admin's list of clients. */
#include "features/packages/route_parts.h"

#include "base/text/encoding.h"
#include "base/text/unicode.h"
#include "features/packages/formats.h"

#define CREDENTIALS_GRANT "client_credentials"
#define EXCHANGE_GRANT "urn:ietf:params:oauth:grant-type:token-exchange"
#define ACCESS_TOKEN_TYPE "urn:ietf:params:oauth:token-type:access_token"
#define METADATA_PATH "/.well-known/oauth-authorization-server"

enum {
    CLIENTS_PER_PAGE = 25,
    MAX_NAME_LENGTH = 100,
    MAX_PACKAGES = 1000
};

#define CLIENT_FIELDS                                                                   \
    {.name = "client_id"},                                                              \
    {                                                                                   \
        .name = "client_secret", .type = FIELD_SECRET, .help = "Or both by HTTP Basic." \
    }

static const struct field token_fields[] = {
    {.name = "grant_type", .is_required = true},
    {.name = "scope", .help = "With spaces between; all that are held if there is none."},
    {.name = "packages", .type = FIELD_LIST, .maximum = MAX_PACKAGES},
    {.name = "subject_token"},
    {.name = "subject_token_type"},
    {.name = "requested_token_type"},
    CLIENT_FIELDS,
    {0},
};

static const struct field revoke_fields[] = {
    {.name = "token", .is_required = true}, CLIENT_FIELDS, {0}};

static const struct field register_fields[] = {
    {.name = "name", .is_required = true, .maximum = MAX_NAME_LENGTH},
    {.name = "owner",
     .is_required = true,
     .maximum = MAX_NAME_LENGTH,
     .help = "Whose rights cap it: a name, or user:NAME or org:NAME."},
    {.name = "scopes", .type = FIELD_LIST},
    {0},
};

static const struct member token_shape[] = {
    {.name = "access_token"},
    {.name = "token_type"},
    {.name = "expires_in", .type = MEMBER_INTEGER},
    {.name = "scope"},
    {.name = "issued_token_type", .is_optional = true},
    {0},
};

static const struct member metadata_shape[] = {
    {.name = "issuer"},
    {.name = "token_endpoint"},
    {.name = "revocation_endpoint"},
    {.name = "service_documentation"},
    {.name = "grant_types_supported", .type = MEMBER_LIST},
    {.name = "scopes_supported", .type = MEMBER_LIST},
    {.name = "response_types_supported", .type = MEMBER_LIST},
    {.name = "token_endpoint_auth_methods_supported", .type = MEMBER_LIST},
    {.name = "revocation_endpoint_auth_methods_supported", .type = MEMBER_LIST},
    {0},
};

static const struct member client_shape[] = {
    {.name = "client_id"},
    {.name = "client_secret", .is_optional = true},
    {.name = "name"},
    {.name = "owner"},
    {.name = "owner_type"},
    {.name = "scopes", .type = MEMBER_LIST},
    {.name = "created_at", .type = MEMBER_TIME},
    {0},
};

static const struct member clients_shape[] = {PAGE_MEMBERS(client_shape), {0}};

static const char *basic_part(struct arena *arena, struct text encoded)
{
    struct text part;
    percent_decode(arena, encoded, &part);
    return unicode_repair(arena, part, KIB);
}

static struct oauth_request read_request(const struct request *request, const char *token_field)
{
    struct arena *arena = request->task.arena;
    struct oauth_request read = {
        .client_id = json_get_text(request->fields, "client_id"),
        .client_secret = json_get_text(request->fields, "client_secret"),
        .subject_token = json_get_text(request->fields, token_field),
        .scopes = strings_split(arena, text_of(json_get_text(request->fields, "scope")), " ,"),
        .packages = json_to_strings(arena, json_object_get(request->fields, "packages")),
    };
    struct text header = text_of(request->headers[HEADER_AUTHORIZATION]);
    if (text_take_prefix_caseless(&header, "Basic ")) {
        struct text pair = TEXT("");
        if (!base64_decode(arena, text_trim(header), BASE64_STANDARD, &pair)) {
            pair = TEXT("");
        }
        read.client_id = basic_part(arena, text_cut(&pair, ':'));
        read.client_secret = basic_part(arena, pair);
    }
    return read;
}

static const struct error *exchange(struct request *request, const struct oauth_request *wanted,
                                    struct issued_token *issued)
{
    const char *requested = json_get_text(request->fields, "requested_token_type");
    if (!string_equals(json_get_text(request->fields, "subject_token_type"), ACCESS_TOKEN_TYPE) ||
        (requested != NULL && !string_equals(requested, ACCESS_TOKEN_TYPE))) {
        return error_new(
            request->task.arena, ERROR_INVALID, "invalid_request",
            "subject_token_type, and any requested_token_type, must be " ACCESS_TOKEN_TYPE);
    }
    return oauth_exchange(&request->task, wanted, issued);
}

static const struct error *issue_token(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const char *grant = json_get_text(request->fields, "grant_type");
    bool is_exchange = string_equals(grant, EXCHANGE_GRANT);
    if (!is_exchange && !string_equals(grant, CREDENTIALS_GRANT)) {
        return error_new(task->arena, ERROR_INVALID, "unsupported_grant_type",
                         "grant_type must be " CREDENTIALS_GRANT " or " EXCHANGE_GRANT);
    }
    struct oauth_request wanted = read_request(request, "subject_token");
    struct issued_token issued = {0};
    if (is_exchange) {
        TRY(exchange(request, &wanted, &issued));
    } else {
        TRY(oauth_grant(task, &wanted, &issued));
    }
    const char *scope = strings_join(
        task->arena, strings_split(task->arena, text_of(row_text(issued.row, "scopes")), ","), " ");
    *result = json_build(task->arena, "{s:s, s:s, s:s, s:s*}", "access_token", issued.text,
                         "token_type", "Bearer", "scope", scope, "issued_token_type",
                         is_exchange ? ACCESS_TOKEN_TYPE : NULL);
    json_set_integer(*result, "expires_in",
                     (row_integer(issued.row, "expires_at") - task->now) / SECOND);
    response_set_header(&request->response, "Pragma", "no-cache");
    return NULL;
}

static const struct error *revoke_token(struct request *request, json_t **result)
{
    (void)result;
    struct oauth_request wanted = read_request(request, "token");
    return oauth_revoke_token(&request->task, &wanted);
}

static const struct error *describe_server(struct request *request, json_t **result)
{
    const char *url = request->task.settings->public_url;
    json_t *methods = json_build(request->task.arena, "[s, s, s]", "client_secret_basic",
                                 "client_secret_post", "none");
    *result = json_build(
        request->task.arena, "{s:s, s:s+, s:s+, s:s+, s:[s, s], s:[s, s], s:[], s:O, s:O}",
        "issuer", url, "token_endpoint", url, "/oauth/token", "revocation_endpoint", url,
        "/oauth/revoke", "service_documentation", url, HELP_PAGE, "grant_types_supported",
        CREDENTIALS_GRANT, EXCHANGE_GRANT, "scopes_supported", SCOPE_READ, SCOPE_WRITE,
        "response_types_supported", "token_endpoint_auth_methods_supported", methods,
        "revocation_endpoint_auth_methods_supported", methods);
    return NULL;
}

static const struct error *list_clients(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct paging paging = paging_from(request->fields, CLIENTS_PER_PAGE);
    const struct row *clients = NULL;
    int64_t total = 0;
    TRY(oauth_query_list(&task->db, json_get_text(request->fields, "q"), paging, &clients, &total));
    *result = shape_page(task->arena, shape_all(task->arena, client_shape, clients), paging, total);
    return NULL;
}

static const struct error *register_client(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct oauth_client_record client = {.name = json_get_text(request->fields, "name")};
    const char *secret = NULL;
    const struct row *row = NULL;
    TRY(tokens_read_scopes(task->arena,
                           json_to_strings(task->arena, json_object_get(request->fields, "scopes")),
                           SCOPE_READ, &client.scopes));
    TRY(sharing_find_owner(task, "owner", json_get_text(request->fields, "owner"), &client.owner));
    TRY(oauth_register(task, &client, &secret, &row));
    *result = shape_row(task->arena, client_shape, row);
    json_set_text(*result, "client_secret", secret);
    return NULL;
}

static const struct error *revoke_client(struct request *request, json_t **result)
{
    (void)result;
    return oauth_revoke_client(&request->task, request_parameter(request, "client_id"));
}

#define OAUTH_CALL                                                                       \
    .method = POST, .access = &access_anyone, .rate = &rate_auth, .skips_api_key = true, \
    .skips_csrf = true, .format = &oauth_format
#define CLIENTS_PAGE "/admin/oauth-clients"

const struct route oauth_routes[] = {
    {.path = "/oauth/token",
     .summary = "Get a package token for a client's credentials, or in exchange for another",
     OAUTH_CALL,
     .fields = token_fields,
     .handle = issue_token,
     .response = token_shape},
    {.path = "/oauth/revoke",
     .summary = "End a package token that the caller holds",
     OAUTH_CALL,
     .fields = revoke_fields,
     .handle = revoke_token},
    {.method = GET,
     .path = METADATA_PATH,
     /* RFC 8414 puts the path of the issuer at the end. */
     .aliases = {METADATA_PATH "/{path}"},
     .summary = "Describe the OAuth2 endpoints",
     .access = &access_anyone,
     .skips_api_key = true,
     .handle = describe_server,
     .response = metadata_shape},
    {.method = GET,
     .path = "/api" CLIENTS_PAGE,
     .summary = "List OAuth2 clients",
     ADMIN_CALL,
     .fields = search_fields,
     .handle = list_clients,
     .response = clients_shape,
     .page = {.path = CLIENTS_PAGE, .template = "packages/clients"}},
    {.method = POST,
     .path = "/api" CLIENTS_PAGE,
     .summary = "Register a client; its secret is shown only this once",
     ADMIN_CALL,
     .needs_recent_check = true,
     .fields = register_fields,
     .handle = register_client,
     .status = STATUS_CREATED,
     .response = client_shape,
     .page = {.path = CLIENTS_PAGE, .template = "packages/client_issued"}},
    {.method = DELETE,
     .path = "/api" CLIENTS_PAGE "/{client_id}",
     .summary = "Revoke a client and its tokens",
     ADMIN_CALL,
     .needs_recent_check = true,
     .handle = revoke_client,
     .page = {.path = CLIENTS_PAGE "/{client_id}/revoke",
              .form = CLIENTS_PAGE,
              .flash = "The client and its tokens are revoked."}},
    {0},
};
