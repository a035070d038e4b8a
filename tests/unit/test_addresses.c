/* IP addresses, URLs and domains. */
#include "base/address.h"
#include "base/text/url.h"
#include "support.h"

#define REFUSED "refused"

struct membership {
    const char *group;
    const char *member;
    bool is_member;
};

static void check_membership(const struct membership *row, bool is_member)
{
    if (is_member != row->is_member) {
        fail_msg("%s %s %s", row->group, is_member ? "holds" : "does not hold", row->member);
    }
}

static void an_address_has_one_spelling_and_one_subscriber(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {" 192.0.2.1 ", "192.0.2.1", "192.0.2.1"},
        {"192.0.2.1:8080", "192.0.2.1", "192.0.2.1"},
        {"::ffff:192.0.2.1", "192.0.2.1", "192.0.2.1"},
        {"2001:DB8:0:0:0:0:0:1", "2001:db8::1", "2001:db8::/64"},
        {"[2001:db8:1:2:3::4]:443", "2001:db8:1:2:3::4", "2001:db8:1:2::/64"},
    };
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        struct address address;
        assert_true(address_parse(text_of(cases[index][0]), &address));
        assert_string_equal(address_to_text(&address).string, cases[index][1]);
        assert_string_equal(address_network_text(&address).string, cases[index][2]);
    }
}

static void malformed_addresses_and_ranges_are_refused(void **state)
{
    (void)state;
    static const char *const cases[] = {
        "",
        "unknown",
        "192.0.2",
        "192.0.2.256",
        "192.0.2.01",
        "192.0.2.1:",
        "192.0.2.1:65536",
        "[::1",
        "[::1]x",
        "192.0.2.0/",
        "192.0.2.0/33",
        "192.0.2.0/-1",
        "2001:db8::/129",
    };
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        struct address_range range;
        struct text text = text_of(cases[index]);
        if (address_parse(text, &range.first) || address_range_parse(text, &range)) {
            fail_msg("\"%s\" was accepted", cases[index]);
        }
    }
}

static void a_range_ends_at_its_prefix(void **state)
{
    (void)state;
    static const struct membership cases[] = {
        {"192.0.2.1", "192.0.2.1", true},           {"192.0.2.1", "192.0.2.0", false},
        {"192.0.2.64/26", "192.0.2.63", false},     {"192.0.2.64/26", "192.0.2.127", true},
        {"192.0.2.64/26", "192.0.2.128", false},    {"192.0.2.9/24", "::ffff:192.0.2.1", true},
        {"0.0.0.0/0", "203.0.113.1", true},         {"0.0.0.0/0", "2001:db8::1", false},
        {"2001:db8::/33", "2001:db8:7fff::", true}, {"2001:db8::/33", "2001:db8:8000::", false},
    };
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        struct address_range range;
        struct address address;
        assert_true(address_range_parse(text_of(cases[index].group), &range));
        assert_true(address_parse(text_of(cases[index].member), &address));
        check_membership(&cases[index],
                         address_ranges_contain((struct address_ranges){&range, 1}, &address));
    }
}

static void urls_split_where_a_browser_splits_them(void **state)
{
    static const char *const cases[][2] = {
        {"http://a.test", "a.test||"},
        {"HTTPS://a.test:8443/b/c?d#e", "a.test|/b/c|?d#e"},
        {"http://[::1]:80/", "[::1]|/|"},
        {"http://a.test:x@b.test/", "b.test|/|"},
        {"http://a.test\\@b.test/", "a.test|\\@b.test/|"},
        {"http://a.test#@b.test/", "a.test||#@b.test/"},
        {"http://a.test?@b.test/", "a.test||?@b.test/"},
        {"ftp://a.test/", REFUSED},
        {"//a.test/", REFUSED},
        {"http://", REFUSED},
        {"http://a b/", REFUSED},
        {"http://a.test:65536/", REFUSED},
        {"http://[::1/", REFUSED},
    };
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        struct url url;
        const char *parts = REFUSED;
        if (url_parse(text_of(cases[index][0]), &url)) {
            parts = arena_format(*state, "%.*s|%.*s|%.*s", TEXT_FORMAT(url.host),
                                 TEXT_FORMAT(url.path), TEXT_FORMAT(url.suffix));
        }
        assert_string_equal(parts, cases[index][1]);
    }
}

static void a_typed_domain_becomes_what_browsers_send(void **state)
{
    static const char *const cases[][2] = {
        {"https://Partner.test:8443/page", "partner.test"},
        {"*.partner.test", "partner.test"},
        {"partner.test.", "partner.test"},
        {"Bücher.example", "xn--bcher-kva.example"},
        {"", REFUSED},
        {"*", REFUSED},
        {"a..test", REFUSED},
        {"a.test;b", REFUSED},
        {"me@a.test", REFUSED},
    };
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        const char *domain = domain_normalise(*state, text_of(cases[index][0]));
        assert_string_equal(domain != NULL ? domain : REFUSED, cases[index][1]);
    }
}

static void a_domain_covers_only_itself_and_its_subdomains(void **state)
{
    (void)state;
    static const struct membership cases[] = {
        {"a.test", "A.test.", true},         {"a.test", "c.b.a.test", true},
        {"a.test", "ba.test", false},        {"a.test", ".a.test", false},
        {"a.test", "a.test.example", false}, {"a.test", "test", false},
    };
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        check_membership(&cases[index],
                         domain_covers(cases[index].group, text_of(cases[index].member)));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ARENA_TEST(an_address_has_one_spelling_and_one_subscriber),
        ARENA_TEST(malformed_addresses_and_ranges_are_refused),
        ARENA_TEST(a_range_ends_at_its_prefix),
        ARENA_TEST(urls_split_where_a_browser_splits_them),
        ARENA_TEST(a_typed_domain_becomes_what_browsers_send),
        ARENA_TEST(a_domain_covers_only_itself_and_its_subdomains),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
