/* The Cookie header, and the CSRF token in it. */
#include "guard/csrf.h"
#include "guard/state.h"
#include "http/cookies.h"
#include "support.h"

#define NAME "session"

static const struct settings settings = {.csrf_lifetime = HOUR};

static struct request request_with(struct arena *arena, struct text cookies)
{
    struct request request = {.task = bare_task(arena), .response.arena = arena};
    request.task.settings = &settings;
    struct pipeline *pipeline = ARENA_NEW(arena, struct pipeline);
    pipeline->guard_state = ARENA_NEW(arena, struct guard_state);
    pipeline->guard_state->csrf_signer = csrf_signer_new(arena, request.task.services->keyring);
    request.pipeline = pipeline;
    request_add_header(&request, TEXT("cookie"), text_of(text_copy(arena, cookies)));
    return request;
}

static void first_of_a_name_wins(struct arena *arena, struct text header)
{
    struct text value = cookie_find(header, NAME);
    REQUIRE(lies_within(value, header) && !text_has(value, ';'));
    REQUIRE(text_equals(value, text_trim(value)));
    REQUIRE(text_is(cookie_find(joined(arena, TEXT(NAME "=first; "), header), NAME), "first"));

    struct text with_last = cookie_find(joined(arena, header, TEXT("; " NAME "=last")), NAME);
    if (text_find(header, TEXT(NAME)) == TEXT_NOT_FOUND) {
        REQUIRE(value.length == 0 && text_is(with_last, "last"));
    } else {
        REQUIRE(value.length == 0 || text_equals(with_last, value));
    }
}

static void a_later_header_is_not_lost(struct arena *arena, struct text header)
{
    struct request request = request_with(arena, header);
    request_add_header(&request, TEXT("Cookie"), TEXT("later=kept"));
    REQUIRE(text_find(header, TEXT("later")) != TEXT_NOT_FOUND ||
            text_is(cookie_get(&request, "later"), "kept"));
}

/* The token goes into a header and into pages as it is. */
static void csrf_token_is_plain_and_lasts(struct arena *arena, struct text header)
{
    struct request first = request_with(arena, header);
    const char *token = csrf_issue(&first);
    REQUIRE(text_is_word(text_of(token), "-_."));

    struct request second = request_with(arena, TEXT("other=1"));
    for (const struct header *set = first.response.headers; set != NULL; set = set->next) {
        struct text attributes = text_of(set->value);
        request_add_header(&second, TEXT("Cookie"), text_cut(&attributes, ';'));
    }
    REQUIRE(string_equals(csrf_issue(&second), token));
    second.task.now += 2 * settings.csrf_lifetime;
    REQUIRE(!string_equals(csrf_issue(&second), token));
}

void fuzz(struct arena *arena, struct text input)
{
    first_of_a_name_wins(arena, input);
    a_later_header_is_not_lost(arena, input);
    csrf_token_is_plain_and_lasts(arena, input);
}
