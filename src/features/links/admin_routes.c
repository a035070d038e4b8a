/* The routes with which staff manage the links of all clients. */
#include "features/links/route_parts.h"

#include "features/links/share/protection.h"
#include "features/links/share/queries.h"
#include "view/template.h"

enum {
    LINKS_PER_PAGE = 25,
    ACCESSES_ON_LINK_PAGE = 10,
    MAX_ESCAPED_NAME_LENGTH = 8 * KIB
};

static const struct field upload_fields[] = {UPLOAD_FIELDS, {0}};

static const struct member link_shape[] = {
    {.name = "id", .type = MEMBER_INTEGER},
    {.name = "client"},
    {.name = "file_id", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "state"},
    {.name = "file_url"},
    SHARE_MEMBERS,
    {.name = "embed"},
    {.name = "expires_at", .type = MEMBER_TIME},
    {.name = "access_count", .type = MEMBER_INTEGER},
    LINK_MEMBERS,
    {0},
};

static const struct member list_shape[] = {PAGE_MEMBERS(link_shape), {0}};

/* A protected file cannot be embedded, so its snippet leads to the share page. */
static const char *embed_snippet(struct arena *arena, const json_t *urls, const struct row *link)
{
    const char *url = json_get_text(urls, "file_url");
    struct text type = text_of(row_text(link, "mime_type"));
    struct buffer escaped = buffer_new(arena, MAX_ESCAPED_NAME_LENGTH);
    html_escape(&escaped, text_of(row_text(link, "file_name")));
    const char *name = buffer_string(&escaped);
    if (link_is_protected(link)) {
        return arena_format(arena, "<a href=\"%s\">%s</a>", json_get_text(urls, "share_url"), name);
    }
    if (text_starts_with(type, "image/")) {
        return arena_format(arena, "<img src=\"%s\" alt=\"%s\">", url, name);
    }
    if (text_starts_with(type, "video/") || text_starts_with(type, "audio/")) {
        struct text element = text_cut(&type, '/');
        return arena_format(arena, "<%.*s src=\"%s\" controls></%.*s>", TEXT_FORMAT(element), url,
                            TEXT_FORMAT(element));
    }
    if (text_is(type, "application/pdf")) {
        return arena_format(
            arena, "<iframe src=\"%s\" title=\"%s\" width=\"800\" height=\"600\"></iframe>", url,
            name);
    }
    return arena_format(arena, "<a href=\"%s\">%s</a>", url, name);
}

static json_t *describe(struct task *task, const struct row *link)
{
    json_t *object = link_with_urls(task, link_shape, link);
    const char *ending = row_integer(link, "revoked_at") != 0 ? "revoked" : "expired";
    json_set_text(object, "state", link_is_live(link, task->now) ? "active" : ending);
    json_set_text(object, "embed", embed_snippet(task->arena, object, link));
    return object;
}

static const struct error *list(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct paging paging = paging_from(request->fields, LINKS_PER_PAGE);
    struct link_filter filter = {.query = json_get_text(request->fields, "q"),
                                 .limit = paging.per_page,
                                 .offset = paging.offset};
    const struct row *links = NULL;
    int64_t total = 0;
    TRY(link_query_search(&task->db, &filter, &links, &total));
    *result = shape_page(task->arena, shape_rows(task, links, describe), paging, total);
    if (request_is_page(request)) {
        json_set_integer(*result, "max_upload", uploads_staff_limit(task->settings));
    }
    return NULL;
}

/* Stores a file with a single link, which is temporary if expires_in is sent and otherwise
 * permanent. */
static const struct error *upload(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct link_upload wanted;
    TRY(link_read_upload(request, &wanted));
    wanted.wants_temporary = json_object_get(request->fields, "expires_in") != NULL;
    wanted.wants_permanent = !wanted.wants_temporary;
    if (wanted.wants_temporary && wanted.terms.allowed_domains.count > 0) {
        return error_in_field(task->arena, "allowed_domains",
                              "can be set only for a permanent link");
    }
    struct uploaded_links links;
    TRY(clients_find(task, SITE_CLIENT, &wanted.client));
    TRY(links_upload(task, &wanted, &links));
    *result = describe(task, wanted.wants_permanent ? links.permanent : links.temporary);
    return NULL;
}

static const struct error *find_in_path(struct request *request, const struct row **link)
{
    return links_find_any(&request->task, request_parameter_id(request, "id"), link);
}

/* Adds what only the link's page shows: its latest accesses, the file's links that lack its
 * protection, and what revoking or deleting it would leave behind. */
static const struct error *add_page_details(struct task *task, const struct row *link, json_t *page)
{
    json_t *accesses = NULL;
    int64_t other_links = 0;
    int64_t open_links = 0;
    TRY(link_list_accesses(task, row_integer(link, "id"), paging_from(NULL, ACCESSES_ON_LINK_PAGE),
                           &accesses));
    TRY(link_query_count_others(&task->db, link, &other_links));
    TRY(protection_query_count_open(task, link, &open_links));
    json_set_boolean(page, "is_protected", link_is_protected(link));
    json_set_integer(page, "open_links", open_links);
    json_object_set(page, "accesses", accesses);
    json_set_integer(page, "other_links", other_links);
    int64_t cached_until = links_cached_until(task, link);
    json_set_time(page, "copies_until", cached_until > task->now ? cached_until : 0);
    json_set_boolean(page, "has_older_copies",
                     cached_until > task->now + link_max_age(task->settings, link));
    return NULL;
}

static const struct error *show(struct request *request, json_t **result)
{
    const struct row *link = NULL;
    TRY(find_in_path(request, &link));
    *result = describe(&request->task, link);
    return request_is_page(request) ? add_page_details(&request->task, link, *result) : NULL;
}

static const struct error *change(struct request *request, json_t **result)
{
    const struct row *link = NULL;
    TRY(find_in_path(request, &link));
    TRY(link_change_from_request(request, &link));
    *result = describe(&request->task, link);
    return NULL;
}

static const struct error *revoke_link(struct request *request, json_t **result)
{
    const struct row *link = NULL;
    TRY(find_in_path(request, &link));
    TRY(links_revoke(&request->task, &link));
    *result = describe(&request->task, link);
    return NULL;
}

static const struct error *renew(struct request *request, json_t **result)
{
    const struct row *link = NULL;
    TRY(find_in_path(request, &link));
    TRY(links_renew(&request->task, &link));
    *result = describe(&request->task, link);
    return NULL;
}

static const struct error *delete_link(struct request *request, json_t **result)
{
    (void)result;
    const struct row *link = NULL;
    TRY(find_in_path(request, &link));
    return links_delete(&request->task, link);
}

#define LINK_PAGE "/admin/links/{id}"

const struct route link_admin_routes[] = {
    {.method = GET,
     .path = "/api/admin/links",
     .summary = "List the links of all clients",
     STAFF_CALL,
     .fields = search_fields,
     .handle = list,
     .response = list_shape,
     .page = {.path = "/admin/links", .template = "links/list"}},
    {.method = POST,
     .path = "/api/admin/links",
     .summary = "Store a file; its link is permanent unless expires_in is sent",
     STAFF_CALL,
     .fields = upload_fields,
     .upload_limit = link_upload_limit,
     .page_upload_limit = uploads_staff_limit,
     .handle = upload,
     .status = STATUS_CREATED,
     .response = link_shape,
     .page = {.path = "/admin/links",
              .then = LINK_PAGE,
              .flash = "The file is stored, and its link is ready."}},
    {.method = GET,
     .path = "/api/admin/links/{id}",
     .summary = "Read any link",
     STAFF_CALL,
     .handle = show,
     .response = link_shape,
     .page = {.path = LINK_PAGE, .template = "links/link"}},
    {.method = PATCH,
     .path = "/api/admin/links/{id}",
     .summary = "Change any permanent link, or a temporary link's password or limit",
     STAFF_CALL,
     .fields = link_change_fields,
     .handle = change,
     .response = link_shape,
     .page = {.path = LINK_PAGE, .flash = "The link is updated."}},
    {.method = POST,
     .path = "/api/admin/links/{id}/revoke",
     .summary = "Revoke any link",
     STAFF_CALL,
     .handle = revoke_link,
     .response = link_shape,
     .page = {.path = LINK_PAGE "/revoke", .form = LINK_PAGE, .flash = "The link is revoked."}},
    {.method = POST,
     .path = "/api/admin/links/{id}/renew",
     .summary = "Renew a link, or give a temporary link's file a permanent one",
     STAFF_CALL,
     .handle = renew,
     .response = link_shape,
     .page = {.path = LINK_PAGE "/renew",
              .form = LINK_PAGE,
              .flash = "This permanent link is live."}},
    {.method = DELETE,
     .path = "/api/admin/links/{id}",
     .summary = "Delete any link, and an uploaded file with its last link",
     STAFF_CALL,
     .handle = delete_link,
     .page = {.path = LINK_PAGE "/delete",
              .form = LINK_PAGE,
              .then = "/admin/links",
              .flash = "The link is deleted."}},
    {0},
};
