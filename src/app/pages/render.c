#include "app/pages/render.h"

#include "app/features.h"
#include "app/pages/menus.h"
#include "auth/sessions.h"
#include "base/text/encoding.h"
#include "base/zone/time_zone.h"
#include "features/accounts/accounts.h"
#include "features/site/site.h"
#include "features/uploads/uploads.h"
#include "guard/csrf.h"
#include "http/cookies.h"
#include "route/exchange.h"
#include "view/form_view.h"
#include "view/theme.h"

#define FLASH_COOKIE "postern_notice"

#define MAX_RENDERING_SIZE (16 * MIB)

/* The flash cookie holds a route's path and not the message, so nobody can use it to put their own
 * text on a page. */
static const char *flash_name(struct arena *arena, const struct mount *mount)
{
    return percent_encode(arena, text_of(mount->path), "/");
}

void page_set_flash(struct request *request)
{
    cookie_set(request, FLASH_COOKIE, flash_name(request->task.arena, request->match.mount),
               MINUTE);
}

bool page_has_flash(const struct request *request)
{
    return cookie_get(request, FLASH_COOKIE).length > 0;
}

static const char *take_flash(struct request *request)
{
    struct text name = cookie_get(request, FLASH_COOKIE);
    if (name.length == 0) {
        return NULL;
    }
    cookie_set(request, FLASH_COOKIE, "", 0);
    for (const struct mount *mount = router_mounts(request->pipeline->router); mount;
         mount = mount->next) {
        if (mount->is_page && mount->route->page.flash != NULL &&
            text_is(name, flash_name(request->task.arena, mount))) {
            return mount->route->page.flash;
        }
    }
    return NULL;
}

static json_t *describe_settings(const struct request *request)
{
    const struct settings *settings = request->task.settings;
    json_t *site =
        json_build(request->task.arena, "{s:s%, s:s, s:b}", "path", settings->base_path.bytes,
                   settings->base_path.length, "url", settings->public_url, "is_registration_open",
                   account_settings(settings)->registration == REGISTRATION_OPEN);
    for (const struct setting *setting = settings->table; setting->name != NULL; setting++) {
        if (setting->is_in_templates) {
            json_set_integer(site, setting->name,
                             *(const int64_t *)settings_value(settings, setting));
        }
    }
    return site;
}

/* A section whose look-up fails is left out, since the page being rendered may be the error page
 * for that same failure. */
static const struct error *find_sections(struct request *request, const struct page_view *view,
                                         json_t *sections)
{
    for (const struct section *const *next = feature_sections(&request->task); *next != NULL;
         next++) {
        const struct section *section = *next;
        bool has_any = false;
        const struct error *error = section->has_content(&request->task, &has_any);
        if ((error_is_run_again(error) && !view->never_waits) ||
            (error != NULL && view->is_for_cache)) {
            return error;
        }
        json_set_boolean(sections, section->name, has_any);
    }
    return NULL;
}

/* Staff are offered every section, so that they can find one that is still empty. */
static json_t *offer_sections(struct request *request, const json_t *sections)
{
    bool is_staff = request->session != NULL && user_is_staff(&request->session->user);
    json_t *offers = json_build(request->task.arena, "{}");
    for (const struct section *const *next = feature_sections(&request->task); *next != NULL;
         next++) {
        const char *name = (*next)->name;
        json_set_boolean(offers, name, is_staff || json_get_boolean(sections, name));
    }
    return offers;
}

static json_t *describe_viewer(const struct request *request)
{
    const struct session *session = request->session;
    if (session == NULL) {
        return NULL;
    }
    return json_build(request->task.arena, "{s:s, s:b, s:b, s:b, s:b, s:b}", "username",
                      session->user.username, "is_staff", user_is_staff(&session->user), "is_admin",
                      session->user.role == ROLE_ADMIN, "must_change_password",
                      session->must_change_password, "has_second_factor",
                      session->has_second_factor, "must_enrol", session->must_enrol);
}

/* Describes the fields of every form on the page. They are filled from the handler's result, then
 * from the query, and last from the submitted form. Later values override earlier ones. */
static json_t *describe_fields(const struct request *request, const struct page_view *view)
{
    struct arena *arena = request->task.arena;
    json_t *fields = json_build(arena, "{}");
    if (view->mount == NULL) {
        return fields;
    }
    for (const struct mount *mount = router_mounts(request->pipeline->router); mount;
         mount = mount->next) {
        if (mount->is_page && mount->method == POST &&
            string_equals(route_form_page(mount->route), view->mount->path)) {
            form_view_add(arena, fields, mount->route->fields, view->value, NULL);
        }
    }
    form_view_add(arena, fields, view->mount->route->fields, view->query, NULL);
    if (view->sent.route != NULL) {
        const json_t *details = view->sent.error == NULL ? NULL : view->sent.error->details;
        form_view_add(arena, fields, view->sent.route->fields, view->sent.input,
                      json_object_get(details, "fields"));
    }
    return fields;
}

static json_t *describe_error(struct arena *arena, const struct error *error)
{
    if (error == NULL) {
        return NULL;
    }
    return json_build(arena, "{s:s, s:s, s:O?, s:b}", "code", error->code, "message",
                      error->message, "hint", json_object_get(error->details, "hint"), "has_fields",
                      json_object_get(error->details, "fields") != NULL);
}

/* "/admin/links/17" gives the area "admin" and the section "links". */
static void describe_location(struct arena *arena, json_t *globals, const struct mount *mount)
{
    struct text path = text_skip(text_of(mount == NULL ? NULL : mount->path), 1);
    json_set_text(globals, "area", text_copy(arena, text_cut(&path, '/')));
    json_set_text(globals, "section", text_copy(arena, text_cut(&path, '/')));
}

static json_t *build_globals(struct request *request, const struct page_view *view, json_t *site)
{
    struct arena *arena = request->task.arena;
    json_t *query =
        view->mount == NULL ? NULL : form_view_keep(arena, view->mount->route->fields, view->query);
    const char *flash = view->sent.flash;
    if (request->method == GET && view->status == STATUS_OK) {
        flash = take_flash(request);
    }
    json_t *globals =
        json_build(arena, "{s:O, s:O?, s:O, s:O?, s:O?, s:s?, s:b, s:s}", "site", site, "viewer",
                   describe_viewer(request), "field", describe_fields(request, view), "pager",
                   form_view_pager(arena, view->value, query), "problem",
                   describe_error(arena, view->sent.error), "notice", flash, "is_resent",
                   view->sent.route != NULL, "csrf_token", CSRF_MARK);
    describe_location(arena, globals, view->mount);
    json_t *menus = menus_describe(request, view->mount == NULL ? NULL : view->mount->path);
    if (menus != NULL) {
        json_object_set(globals, "menus", menus);
    }
    return globals;
}

struct page_view page_view_of(const struct request *request, json_t *result)
{
    return (struct page_view){
        .template = request->route->page.template,
        .media_type = request->route->page.media_type,
        .status = STATUS_OK,
        .mount = request->match.mount,
        .value = result,
        .query = request->fields,
    };
}

const struct error *page_render(struct request *request, const struct page_view *view)
{
    const struct theme *theme = request->task.services->theme;
    struct buffer page = buffer_new(request->task.arena, MAX_RENDERING_SIZE);
    json_t *sections = json_build(request->task.arena, "{}");
    TRY(find_sections(request, view, sections));
    json_t *site = describe_settings(request);
    json_object_set(site, "has", sections);
    json_object_set(site, "offers", offer_sections(request, sections));
    if (view->never_waits) {
        site_describe_at_once(request, site);
    } else {
        TRY(site_describe(request, !view->is_for_cache, site));
    }
    const struct time_zone *zone = time_zone_find(json_get_text(site, "time_zone"));
    json_t *globals = build_globals(request, view, site);
    if (view->sent.route != NULL) {
        TRY(uploads_describe_kept(request, view->sent.route->fields, view->sent.input, globals));
    }
    TRY(templates_render(theme->templates, view->template, globals, view->value, zone, &page));
    struct text bytes = buffer_text(&page);
    struct texts parts = texts_split(request->task.arena, bytes, TEXT(CSRF_MARK));
    if (parts.count > 1 && !view->is_for_cache) {
        bytes = texts_join(request->task.arena, parts, csrf_issue_for_page(request));
    }
    response_with_bytes(&request->response, view->status,
                        view->media_type != NULL ? view->media_type : "text/html; charset=utf-8",
                        bytes);
    response_set_header(&request->response, "Content-Security-Policy",
                        page_policy_for(&theme->policies, bytes));
    return NULL;
}
