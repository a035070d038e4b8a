/* Fuzzes the parsers of IP addresses and ranges, X-Forwarded-For, URLs, domains, email addresses,
 * request paths and storage keys. The input is tried as each of them. */
#include "base/text/unicode.h"
#include "base/text/url.h"
#include "blob/storage_key.h"
#include "guard/access.h"
#include "guard/client_address.h"
#include "support.h"

static bool is_same(struct address left, struct address right)
{
    return memcmp(left.bytes, right.bytes, ADDRESS_SIZE) == 0;
}

static void check_address(struct text input)
{
    struct address address;
    struct address again;
    struct address_range range;
    struct address_ranges ranges = {&range, 1};
    if (address_parse(input, &address)) {
        REQUIRE(address_parse(text_of(address_to_text(&address).string), &again));
        REQUIRE(is_same(address, again));
        REQUIRE(address_range_parse(text_of(address_network_text(&address).string), &range));
        REQUIRE(address_ranges_contain(ranges, &address));
    }
    if (address_range_parse(input, &range)) {
        REQUIRE(range.prefix_bits <= 128);
        for (unsigned bit = 0; bit < 128; bit++) {
            struct address neighbour = range.first;
            neighbour.bytes[bit / 8] ^= (uint8_t)(0x80U >> bit % 8);
            REQUIRE(address_ranges_contain(ranges, &neighbour) == (bit >= range.prefix_bits));
        }
    }
}

static void a_client_cannot_choose_its_address(struct arena *arena, struct text claimed)
{
    struct address_range proxies;
    struct address client;
    REQUIRE(address_range_parse(TEXT("10.0.0.1/8"), &proxies));
    REQUIRE(address_parse(TEXT("192.0.2.1"), &client));
    struct address_ranges trusted = {&proxies, 1};
    REQUIRE(is_same(client_address_of(client, claimed, trusted), client));
    struct text passed_on = joined(arena, claimed, TEXT(", 192.0.2.1, 10.0.0.2"));
    REQUIRE(is_same(client_address_of(proxies.first, passed_on, trusted), client));
    struct address found = client_address_of(proxies.first, claimed, trusted);
    REQUIRE(address_is_set(&found));
}

static void url_is_the_sum_of_its_parts(struct arena *arena, struct text input)
{
    struct url url;
    struct url origin;
    if (!url_parse(input, &url)) {
        return;
    }
    REQUIRE(text_equals(joined(arena, joined(arena, url.origin, url.path), url.suffix), input));
    REQUIRE(lies_within(url.host, url.authority) && lies_within(url.authority, url.origin));
    REQUIRE(text_is_word(url.authority, ".-_:[]"));
    REQUIRE(url_parse(url.origin, &origin) && text_equals(origin.host, url.host));
    REQUIRE(origin.path.length == 0 && origin.suffix.length == 0);
}

static void domain_has_one_spelling(struct arena *arena, struct text input)
{
    const char *domain = domain_normalise(arena, input);
    if (domain == NULL) {
        return;
    }
    struct text text = text_of(domain);
    REQUIRE(text_is_word(text, ".-_:[]") && text_is(text, text_copy_lower(arena, text)));
    REQUIRE(string_equals(domain_normalise(arena, text), domain));
    REQUIRE(domain_covers(domain, text) && domain_covers(domain, joined(arena, TEXT("a."), text)));
    REQUIRE(!domain_covers(domain, joined(arena, TEXT("a"), text)));
}

/* An email address is written into SMTP commands and mail headers, so it must not be able to inject
 * anything. */
static void email_is_one_bare_address(struct arena *arena, struct text input)
{
    if (unicode_is_valid(input) && email_is_valid(arena, input)) {
        REQUIRE(input.length <= 254 && !text_has_control(input));
        REQUIRE(strpbrk(text_copy(arena, input), " <>,;\"") == NULL);
        REQUIRE(text_cut(&input, '@').length > 0 && input.length > 0 && !text_has(input, '@'));
    }
}

static void storage_key_stays_in_its_folder(struct arena *arena, struct text input)
{
    const char *key = storage_key_normalise(arena, input);
    if (key == NULL) {
        return;
    }
    const char *enclosed = arena_format(arena, "/%s/", key);
    REQUIRE(!strstr(enclosed, "//") && !strstr(enclosed, "/./") && !strstr(enclosed, "/../"));
    REQUIRE(strlen(key) <= 1024 && !path_is_traversal(arena, text_of(key)));
    REQUIRE(string_equals(storage_key_normalise(arena, text_of(key)), key));
}

static void route_parameters_are_whole_segments(struct arena *arena, struct text path)
{
#define ROUTE(pattern)                                                             \
    {                                                                              \
        .method = GET, .path = (pattern), .access = &access_anyone, .summary = "", \
        .handle = route_empty_handler                                              \
    }
    static const struct route routes[] = {
        ROUTE("/a/{x}"), ROUTE("/a/b/c"), ROUTE("/a/{x}/{y}"), {0}};
    struct router *router = router_new(arena);
    REQUIRE(router_add(router, routes) == NULL);
    struct match match = router_find(router, GET, path);
    for (size_t index = 0; match.mount && index < match.mount->parameter_names.count; index++) {
        struct text part = match.parameters[index];
        REQUIRE(part.length > 0 && lies_within(part, path) && !text_has(part, '/'));
    }
    REQUIRE((router_find(router, POST, path).other != NULL) == (match.mount != NULL));
}

void fuzz(struct arena *arena, struct text input)
{
    check_address(input);
    a_client_cannot_choose_its_address(arena, input);
    url_is_the_sum_of_its_parts(arena, input);
    domain_has_one_spelling(arena, input);
    email_is_one_bare_address(arena, input);
    storage_key_stays_in_its_folder(arena, input);
    route_parameters_are_whole_segments(arena, input);
}
