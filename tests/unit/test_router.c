#include "guard/access.h"
#include "route/router.h"
#include "support.h"

#define ROW(verb, pattern)                                                                \
    {                                                                                     \
        .method = (verb), .path = (pattern), .summary = "Test", .access = &access_anyone, \
        .handle = handle                                                                  \
    }

static const struct error *handle(struct request *request, json_t **result)
{
    (void)request;
    (void)result;
    return NULL;
}

static const char *endpoint_of(const struct router *router, enum method method, const char *path)
{
    const struct mount *mount = router_find(router, method, text_of(path)).mount;
    return mount != NULL ? mount->endpoint : "none";
}

static void a_row_without_an_access_rule_is_refused(void **state)
{
    static const struct route routes[] = {{.path = "/a", .summary = "Test", .handle = handle}, {0}};
    struct router *router = router_new(*state);
    assert_string_equal(outcome_of(router_add(router, routes)),
                        "the route GET /a has no access rule");
    assert_string_equal(endpoint_of(router, GET, "/a"), "none");
}

static void rows_that_differ_only_in_parameter_names_clash(void **state)
{
    static const struct route routes[] = {ROW(GET, "/{one}"), ROW(GET, "/{other}"), {0}};
    assert_string_equal(outcome_of(router_add(router_new(*state), routes)),
                        "the route GET /{other} is declared twice");
}

static void a_row_with_too_many_parameters_is_refused(void **state)
{
    static const struct route routes[] = {ROW(GET, "/{a}/{b}/{c}/{d}"), {0}};
    assert_string_equal(outcome_of(router_add(router_new(*state), routes)),
                        "the route GET /{a}/{b}/{c}/{d} has too many parameters");
}

static void a_literal_wins_over_a_parameter_in_either_order(void **state)
{
    static const struct route orders[][3] = {
        {ROW(GET, "/a/{id}"), ROW(GET, "/a/new"), {0}},
        {ROW(GET, "/a/new"), ROW(GET, "/a/{id}"), {0}},
    };
    for (size_t index = 0; index < COUNT_OF(orders); index++) {
        struct router *router = router_new(*state);
        assert_succeeds(router_add(router, orders[index]));
        assert_string_equal(endpoint_of(router, GET, "/a/new"), "GET /a/new");
        assert_string_equal(endpoint_of(router, GET, "/a/newer"), "GET /a/{id}");
        assert_string_equal(endpoint_of(router, GET, "/a//"), "none");
        assert_string_equal(endpoint_of(router, GET, "a/new"), "none");
    }
}

static void a_literal_that_leads_nowhere_gives_way(void **state)
{
    static const struct route routes[] = {
        ROW(GET, "/a/new"), ROW(DELETE, "/a/{id}"), ROW(GET, "/a/{id}/b/{name}"), {0}};
    struct router *router = router_new(*state);
    assert_succeeds(router_add(router, routes));
    assert_string_equal(endpoint_of(router, DELETE, "/a/new"), "DELETE /a/{id}");
    struct match match = router_find(router, GET, TEXT("/a/new/b/x%2Fy"));
    assert_text(*state, match.parameters[0], "new");
    assert_text(*state, match.parameters[1], "x%2Fy");
    match = router_find(router, POST, TEXT("/a/new"));
    assert_null(match.mount);
    assert_int_equal(match.methods, 1U << GET | 1U << DELETE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ARENA_TEST(a_row_without_an_access_rule_is_refused),
        ARENA_TEST(rows_that_differ_only_in_parameter_names_clash),
        ARENA_TEST(a_row_with_too_many_parameters_is_refused),
        ARENA_TEST(a_literal_wins_over_a_parameter_in_either_order),
        ARENA_TEST(a_literal_that_leads_nowhere_gives_way),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
