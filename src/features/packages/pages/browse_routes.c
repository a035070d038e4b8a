/* The routes for browsing packages: the list, and a package's page with its images. */
#include "features/packages/route_parts.h"

#include "features/packages/catalogue/catalogue.h"
#include "features/packages/mirror/settings.h"
#include "features/packages/pages/documents.h"

enum {
    PACKAGES_PER_PAGE = 20,
    MAX_SHOWN_DEPENDENTS = 10
};

static const struct field list_fields[] = {
    SEARCH_FIELD,
    {.name = "topic", .maximum = MAX_TOPIC_LENGTH, .help = "Only packages with this topic."},
    {.name = "dependency",
     .maximum = MAX_PACKAGE_NAME_LENGTH,
     .help = "Only packages that depend on this one."},
    PAGING_FIELDS,
    {0},
};

static const struct field detail_fields[] = {
    {.name = "version", .maximum = MAX_VERSION_LENGTH, .help = "The latest if there is none."},
    {.name = "tab",
     .type = FIELD_CHOICE,
     .choices = "changelog, example, license, versions",
     .help = "For pages only."},
    {0},
};

static const struct member package_shape[] = {
    PACKAGE_MEMBERS, {.name = "topics", .type = MEMBER_LIST}, {0}};
static const struct member list_shape[] = {
    PAGE_MEMBERS(package_shape), {.name = "has_more_than_total", .type = MEMBER_BOOLEAN}, {0}};

static const struct member dependency_shape[] = {
    {.name = "name"},
    {.name = "constraint"},
    {.name = "is_hosted_here", .type = MEMBER_BOOLEAN},
    {0},
};

static const struct member dependents_shape[] = {
    {.name = "names", .type = MEMBER_LIST},
    {.name = "total", .type = MEMBER_INTEGER},
    {.name = "has_more_than_total", .type = MEMBER_BOOLEAN},
    {0},
};

static const struct member detail_shape[] = {
    PACKAGE_MEMBERS,
    {.name = "topics", .type = MEMBER_LIST},
    {.name = "shown", .type = MEMBER_OBJECT, .members = package_version_shape},
    {.name = "readme_html"},
    {.name = "changelog_html"},
    {.name = "example_html"},
    {.name = "license_html"},
    {.name = "example_path", .is_optional = true},
    {.name = "license_path", .is_optional = true},
    {.name = "homepage", .is_optional = true},
    {.name = "repository", .is_optional = true},
    {.name = "issue_tracker", .is_optional = true},
    {.name = "documentation", .is_optional = true},
    {.name = "sdk", .is_optional = true},
    {.name = "dependencies", .type = MEMBER_ARRAY, .members = dependency_shape},
    {.name = "dependents", .type = MEMBER_OBJECT, .members = dependents_shape},
    {.name = "versions", .type = MEMBER_ARRAY, .members = package_version_shape},
    {.name = "can_manage", .type = MEMBER_BOOLEAN},
    {.name = "is_sample", .type = MEMBER_BOOLEAN},
    {0},
};

static const struct error *audit_entries(struct task *task, const struct catalogue_page *page)
{
    for (const struct catalogue_entry *entry = page->entries; entry != NULL; entry = entry->next) {
        TRY(package_audit_read(task, entry->package, "summary", NULL));
    }
    return NULL;
}

static const struct error *search(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct paging paging = paging_from(request->fields, PACKAGES_PER_PAGE);
    struct catalogue_filter filter = {
        .text = json_get_text(request->fields, "q"),
        .topic = json_get_text(request->fields, "topic"),
        .dependency = json_get_text(request->fields, "dependency"),
    };
    struct caller caller;
    struct catalogue_page page;
    TRY(caller_of(request, &caller));
    TRY(catalogue_list(task, &caller, &filter, paging, &page));
    json_t *items = json_build(task->arena, "[]");
    for (const struct catalogue_entry *entry = page.entries; entry != NULL; entry = entry->next) {
        json_array_append(items, shape_row(task->arena, package_shape, entry->row));
    }
    *result = shape_page(task->arena, items, paging, page.total);
    json_set_boolean(*result, "has_more_than_total", page.has_more_than_total);
    return audit_entries(task, &page);
}

static const char *constraint_of(const json_t *dependency)
{
    const char *constraint = json_is_object(dependency) ? json_get_text(dependency, "version")
                                                        : json_string_value(dependency);
    if (constraint != NULL) {
        return constraint;
    }
    if (json_object_get(dependency, "sdk") != NULL) {
        return "from the SDK";
    }
    return json_object_get(dependency, "git") != NULL ? "from git" : "any";
}

static json_t *describe_dependencies(struct task *task, const json_t *pubspec)
{
    json_t *dependencies = json_build(task->arena, "[]");
    const char *name = NULL;
    json_t *dependency = NULL;
    json_object_foreach (json_object_get(pubspec, "dependencies"), name, dependency) {
        json_array_append(dependencies,
                          json_build(task->arena, "{s:s, s:s, s:b}", "name", name, "constraint",
                                     constraint_of(dependency), "is_hosted_here",
                                     catalogue_is_hosted_here(task->settings, dependency)));
    }
    return dependencies;
}

static void add_pubspec(struct task *task, json_t *detail, const struct row *version)
{
    struct arena *arena = task->arena;
    const json_t *pubspec = json_read(arena, row_text(version, "pubspec"));
    struct repository repository = repository_of(arena, pubspec);
    const char *issue_tracker = repository_link(arena, pubspec, "issue_tracker");
    json_set_text(detail, "repository", repository.url);
    json_set_text(detail, "issue_tracker",
                  issue_tracker != NULL ? issue_tracker : repository.issue_tracker);
    json_set_text(detail, "homepage", repository_link(arena, pubspec, "homepage"));
    json_set_text(detail, "documentation", repository_link(arena, pubspec, "documentation"));
    json_set_text(detail, "sdk", json_get_text(json_object_get(pubspec, "environment"), "sdk"));
    json_object_set(detail, "topics",
                    json_from_strings(arena, catalogue_topics_of(arena, pubspec)));
    json_object_set(detail, "dependencies", describe_dependencies(task, pubspec));
}

/* Adds the documents as HTML. A page shows one tab, so only that tab's text is rendered for it. */
static const struct error *add_documents(struct request *request, json_t *detail,
                                         const struct row *version)
{
    struct task *task = &request->task;
    const char *tab = json_get_text(request->fields, "tab");
    struct documents documents = documents_of(task->arena, version);
    TRY(documents_load_images(task, json_get_text(detail, "name"), version, &documents));
    json_set_text(detail, "example_path", documents.items[DOCUMENT_EXAMPLE].path);
    json_set_text(detail, "license_path", documents.items[DOCUMENT_LICENSE].path);
    for (enum document_kind kind = 0; kind < DOCUMENT_KINDS; kind++) {
        const char *name = documents_name_of(kind);
        bool is_tab = tab == NULL ? kind == DOCUMENT_README : string_equals(tab, name);
        if (is_tab || !request_is_page(request)) {
            json_set_text(detail, arena_format(task->arena, "%s_html", name),
                          documents_render(task, &documents, kind).html);
        }
    }
    return NULL;
}

static const struct error *add_versions(struct task *task, json_t *detail,
                                        const struct package *package)
{
    struct releases releases;
    TRY(versions_list(task, package->id, &releases));
    json_t *versions = json_build(task->arena, "[]");
    for (size_t index = releases.count; index > 0; index--) {
        json_array_append(
            versions, shape_row(task->arena, package_version_shape, releases.items[index - 1].row));
    }
    json_object_set(detail, "versions", versions);
    return NULL;
}

static const struct error *add_dependents(struct task *task, json_t *detail,
                                          const struct caller *caller, const char *name)
{
    struct catalogue_page page;
    TRY(catalogue_list(task, caller, &(struct catalogue_filter){.dependency = name},
                       (struct paging){.page = 1, .per_page = MAX_SHOWN_DEPENDENTS}, &page));
    struct strings names = {0};
    for (const struct catalogue_entry *entry = page.entries; entry != NULL; entry = entry->next) {
        strings_add(task->arena, &names, entry->package->name);
    }
    json_object_set(detail, "dependents",
                    json_build(task->arena, "{s:O, s:I, s:b}", "names",
                               json_from_strings(task->arena, names), "total",
                               (json_int_t)page.total, "has_more_than_total",
                               page.has_more_than_total));
    return audit_entries(task, &page);
}

static const struct error *show(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct caller caller;
    const struct package *package = NULL;
    const struct row *row = NULL;
    const struct row *shown = NULL;
    TRY(package_in_path(request, PERMISSION_READ, &caller, &package));
    TRY(package_read_row(task, package, &row));
    TRY(versions_find(task, package,
                      row_text_changed(row, "latest", json_get_text(request->fields, "version")),
                      &shown));
    *result = shape_row(task->arena, detail_shape, row);
    json_object_set(*result, "shown", shape_row(task->arena, package_version_shape, shown));
    json_set_boolean(*result, "can_manage", access_permits(&caller, package, PERMISSION_ADMIN));
    if (request_is_page(request) && caller.principal != NULL && package->owner.org_id != 0) {
        json_set_boolean(*result, "is_in_org",
                         access_role_in(caller.principal, package->owner.org_id) != ORG_NONE);
    }
    add_pubspec(task, *result, shown);
    TRY(add_versions(task, *result, package));
    TRY(add_documents(request, *result, shown));
    TRY(add_dependents(task, *result, &caller, package->name));
    return package_audit_read(task, package, "details", row_text(shown, "version"));
}

static const struct error *show_help(struct request *request, json_t **result)
{
    const struct mirror_settings *mirror = mirror_settings(request->task.settings);
    *result =
        json_build(request->task.arena, "{s:b, s:b}", "has_mirror", mirror->pub_upstream != NULL,
                   "mirror_needs_token", mirror->mirror_access == MIRROR_FOR_TOKENS);
    return NULL;
}

const struct route package_browse_routes[] = {
    {.method = GET,
     .summary = "How to use the repository",
     .access = &access_anyone,
     .handle = show_help,
     .page = {.path = HELP_PAGE, .template = "packages/help"}},
    {.method = GET,
     .path = "/api/packages",
     .summary = "Search the packages that the caller may read",
     .access = &access_by_package,
     .fields = list_fields,
     .handle = search,
     .response = list_shape,
     .page = {.path = "/packages", .template = "packages/list"}},
    {.method = GET,
     .path = "/api" PACKAGE_PAGE "/details",
     .summary = "Read a package's documents, links, dependencies, dependents and versions",
     .access = &access_by_package,
     .fields = detail_fields,
     .handle = show,
     .response = detail_shape,
     .page = {.path = PACKAGE_PAGE, .template = "packages/package"}},
    {.method = GET,
     .path = PACKAGE_PAGE "/versions/{version}/images/{sha256}",
     .summary = "An image that a version's documents show",
     .access = &access_by_package,
     .rate = &rate_pub,
     .skips_api_key = true,
     .pool = POOL_NONE,
     .handle = package_send_image,
     .gives_file = true},
    {0},
};
