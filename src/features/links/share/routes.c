/* A link's share page, and the same two steps in the API. */
#include "delivery/single_use/form.h"
#include "features/links/offer.h"
#include "features/links/referer.h"
#include "features/links/route_parts.h"
#include "features/links/share/domain_rule.h"
#include "features/links/share/download.h"
#include "features/links/share/password.h"
#include "features/links/share/protection.h"
#include "guard/csrf.h"
#include "route/body.h"
#include "route/exchange.h"
#include "view/qr_code.h"

#define SHARE_PAGE SHARE_PATH "{token}"
#define SHARE_API "/api/shares/{token}"

#define ENDED "This link has expired or is not valid. Ask whoever sent it for a new one"

static const struct error unknown = LINK_REFUSAL("invalid_token", ENDED, "unknown token");
static const struct error expired = LINK_REFUSAL("invalid_token", ENDED, "expired");
static const struct error revoked = LINK_REFUSAL("invalid_token", ENDED, "revoked");
static const struct error no_password =
    LINK_REFUSAL("password_required", "This link needs a password", "no password");
static const struct error wrong_password =
    LINK_REFUSAL("wrong_password", "The password is wrong", "wrong password");

static const struct field download_fields[] = {
    {.name = "password", .type = FIELD_SECRET, .help = "The link's password, if it has one."},
    DOWNLOAD_KEY_FIELD,
    {0},
};

static const struct member share_shape[] = {
    {.name = "file_name"},
    {.name = "file_size", .type = MEMBER_INTEGER},
    {.name = "mime_type", .type = MEMBER_MEDIA_TYPE},
    {.name = "expires_at", .type = MEMBER_TIME},
    SHARE_MEMBERS,
    {0},
};

static const struct member ticket_shape[] = {
    {.name = "url"},
    {.name = "expires_at", .type = MEMBER_TIME},
    {0},
};

/* Gives the link of the request's token, if it is live and its domain rule holds. */
static const struct error *find_share(struct request *request, const struct row **link)
{
    struct task *task = &request->task;
    struct text token = text_of(request_parameter(request, "token"));
    *link = NULL;
    if (link_token_has_valid_mac(task, token)) {
        TRY(link_query_by_token(&task->db, crypto_sha256_hex(task->arena, token), link));
    }
    if (*link == NULL) {
        return &unknown;
    }
    task->resource = link_resource(task->arena, row_integer(*link, "id"));
    if (!link_is_live(*link, task->now)) {
        return row_integer(*link, "revoked_at") != 0 ? &revoked : &expired;
    }
    return share_check_domain(request, *link);
}

/* Counts the downloads that will be left once the one with this token has been charged. The charge
 * may come at any moment, so a row that was read before it is used only if it is still to come. */
static const struct error *count_left_after(struct task *task, const struct row *link,
                                            const char *token, int64_t *left)
{
    bool is_charged = false;
    TRY(download_form_inspect(task, token, &is_charged, &(const char *){NULL}));
    if (!is_charged) {
        *left = MAXIMUM(link_downloads_left(task->settings, link) - 1, 0);
        return NULL;
    }
    TRY(links_find_any(task, row_integer(link, "id"), &link));
    *left = link_downloads_left(task->settings, link);
    return NULL;
}

static const struct error *add_page_details(struct request *request, const struct row *link,
                                            json_t *page)
{
    struct task *task = &request->task;
    const char *started =
        download_form_continue(request, &share_download_kind, row_integer(link, "id"), page);
    bool is_limited = row_integer(link, "max_downloads") != 0;
    if (started != NULL && is_limited) {
        int64_t left = 0;
        TRY(count_left_after(task, link, started, &left));
        json_set_integer(page, "downloads_left", left);
    }
    bool is_used_up = is_limited && json_get_integer(page, "downloads_left") == 0;
    /* The button stays for a second tap, unless that would only ask for the password again. */
    json_set_boolean(page, "has_form",
                     started != NULL ? !json_get_boolean(page, "has_password") : !is_used_up);
    json_set_text(page, "path", link_share_path(task, link));
    if (!is_used_up && share_opens_directly(link)) {
        json_set_text(page, "qr_code", qr_code_svg(task->arena, links_share_url(task, link)));
    }
    return NULL;
}

static const struct error *describe_share(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct row *link = NULL;
    struct offer offer;
    TRY(find_share(request, &link));
    TRY(link_offer_of(task, link, &offer));
    *result = shape_row(task->arena, share_shape, link);
    json_set_integer(*result, "file_size", offer.size);
    link_add_share_members(task, link, *result);
    return request_is_page(request) ? add_page_details(request, link, *result) : NULL;
}

static const struct error *show(struct request *request, json_t **result)
{
    return referer_add_to_refusal(request, describe_share(request, result));
}

/* A browser gets its form again, with `reason` beside the password's field. */
static struct error *refuse_password(struct request *request, const struct error *refusal,
                                     const char *reason)
{
    struct arena *arena = request->task.arena;
    if (!request_is_page(request)) {
        return error_because(arena, refusal, "%s", refusal->cause);
    }
    struct error *error = error_in_field(arena, "password", "%s", reason);
    error->cause = refusal->cause;
    error->event = refusal->event;
    return error;
}

static const struct error *check_password(struct request *request, const struct row *link)
{
    struct password_attempt attempt = {
        .link = link,
        .typed = json_get_text(request->fields, "password"),
        .form_key = csrf_form_key(request),
    };
    if (attempt.typed == NULL) {
        return refuse_password(request, &no_password, "is required");
    }
    TRY(link_password_check_cooldown(&request->task, &attempt));
    TRY(exchange_move_to(request, POOL_PASSWORD));
    TRY(link_password_try(&request->task, &attempt));
    if (attempt.is_right) {
        return NULL;
    }
    struct error *error = refuse_password(request, &wrong_password, "is wrong");
    error->is_suspicious = attempt.has_started_cooldown;
    return error;
}

static const struct error *issue_download(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct row *link = NULL;
    struct ticket ticket;
    TRY(find_share(request, &link));
    if (row_text(link, "password_hash") != NULL) {
        TRY(check_password(request, link));
    }
    TRY(share_issue_download(task, link, download_form_key(request), &ticket));
    if (request_is_page(request)) {
        download_form_start(request, &ticket, link_share_path(task, link));
    } else {
        *result = ticket_describe(task, &ticket);
    }
    return NULL;
}

static const struct error *request_download(struct request *request, json_t **result)
{
    return referer_add_to_refusal(request, issue_download(request, result));
}

/* A program may post a form without a CSRF token. Another site's page may not, since it could make
 * a recipient's browser guess until their address is locked out. Browsers always send Origin. */
static const struct error *admit_program(struct request *request)
{
    if (request->headers[HEADER_ORIGIN] != NULL && body_is_form(request)) {
        return &error_csrf;
    }
    return downloads_limit_rate(request);
}

static const struct error *forbid_indexing(struct request *request)
{
    response_set_header(&request->response, "X-Robots-Tag", "noindex, nofollow");
    return NULL;
}

const struct route share_routes[] = {
    {.method = GET,
     .path = SHARE_API,
     .summary = "Describe a link's file, as its share page does",
     .access = &access_anyone,
     .admit = forbid_indexing,
     .handle = show,
     .response = share_shape,
     .page = {.path = SHARE_PAGE, .template = "links/share"}},
    {.method = POST,
     .path = SHARE_API,
     .summary = "Get a single-use URL for a link's file",
     .access = &access_anyone,
     .rate = &rate_auth,
     .skips_session = true,
     .skips_csrf = true,
     .admit = admit_program,
     .fields = download_fields,
     .handle = request_download,
     .response = ticket_shape},
    {.method = POST,
     .summary = "Download a link's file from its share page",
     .access = &access_anyone,
     .rate = &rate_auth,
     .admit = downloads_limit_rate,
     .fields = download_fields,
     .handle = request_download,
     .page = {.path = SHARE_PAGE, .handles_repeats = true}},
    {0},
};
