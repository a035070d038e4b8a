#include "support.h"
#include "view/template.h"

struct example {
    const char *source;
    const char *value; /* JSON, with ` for each " */
    const char *expected;
};

/* What any example may include. */
static const char *const parts[][2] = {
    {"parts/name", "[{{name}}]"},
    {"tree", "{{name}}({{#children}}{{>tree}}{{/children}})"},
    {"frame", "{{$head}}no head{{/head}}/{{$body}}no body{{/body}}"},
    {"middle",
     "{{<frame}}{{$head}}middle{{/head}}{{$body}}({{$inner}}{{/inner}}){{/body}}{{/frame}}"},
    {"each", "{{#items}}{{$row}}?{{/row}}{{/items}}"},
    {"echo", "{{>page}}"},
    {"lines", "a\n{{{v}}}\nb\n"},
    {"unended", "a\nb"},
    {"nest", "(\n\t{{>lines}}\n{{#l}}\n{{.}}\n{{/l}}\n) {{>unended}}\n"},
    {"pair", "top\n  {{$x}}{{/x}}\n"},
    {"empty", "top\n  {{$x}}\n  {{/x}}\n"},
    {"filled", "top\n{{$x}}\n   usual\n{{/x}}\n"},
    {"heir", "{{<empty}}{{$x}}\n    a\n    {{$y}}\n     b\n    {{/y}}\n{{/x}}{{/empty}}\n"},
    {"area", "<p>\n<TextArea {{$x}}{{/x}}>\n{{v}}</textarea>\n<preview>\n</p>\n"},
    {"code", "<pre>{{$x}}{{/x}}</pre>\n<hr>\n"},
};

static json_t *parse(struct arena *arena, const char *written)
{
    char *json = arena_format(arena, "%s", written);
    for (char *quote = strchr(json, '`'); quote != NULL; quote = strchr(quote, '`')) {
        *quote = '"';
    }
    json_t *value = json_loads(json, 0, NULL);
    assert_non_null(value);
    return json_keep(arena, value);
}

static const struct error *render(const char *source, const json_t *value, struct buffer *output)
{
    struct templates *templates = templates_new(output->arena);
    TRY(templates_add(templates, "page", text_of(source)));
    for (size_t index = 0; index < COUNT_OF(parts); index++) {
        TRY(templates_add(templates, parts[index][0], text_of(parts[index][1])));
    }
    TRY(templates_link(templates));
    json_t *globals = parse(output->arena, "{`site`: {`name`: `Gate`}, `shared`: `global`}");
    return templates_render(templates, "page", globals, value, NULL, output);
}

/* The page, or what went wrong. */
static const char *outcome(struct arena *arena, const char *source, const char *value)
{
    struct buffer output = buffer_new(arena, 4 * KIB);
    const struct error *error = render(source, parse(arena, value), &output);
    return error != NULL ? error_explain(error) : buffer_string(&output);
}

static void check(struct arena *arena, const struct example *example)
{
    for (; example->source != NULL; example++) {
        assert_string_equal(outcome(arena, example->source, example->value), example->expected);
    }
}

static const char *repeat(struct arena *arena, const char *piece, int count)
{
    struct buffer repeated = buffer_new(arena, MIB);
    for (int index = 0; index < count; index++) {
        buffer_add_string(&repeated, piece);
    }
    return buffer_string(&repeated);
}

static void variables_are_written_out(void **state)
{
    static const struct example examples[] = {
        {"", "{}", ""},
        {"a { b } c }}", "{}", "a { b } c }}"},
        {"{{a}}, {{ a }}", "{`a`: `報告`}", "報告, 報告"},
        {"{{a}} {{b}} {{c}}", "{`a`: 0, `b`: -9007199254740993, `c`: 1.5}",
         "0 -9007199254740993 1.5"},
        {"{{a}} {{b}} {{c}} {{#a=1.1}}equal{{/a}}",
         "{`a`: 1.1, `b`: -19.90, `c`: 0.30000000000000004}",
         "1.1 -19.9 0.30000000000000004 equal"},
        {"{{a}} {{b}}", "{`a`: true, `b`: false}", "true false"},
        {"[{{a}}{{b}}{{c}}{{missing}}]", "{`a`: null, `b`: [1], `c`: {}}", "[]"},
        {"{{a.b.c}}[{{a.x.c}}{{a.b.c.d}}]", "{`a`: {`b`: {`c`: 7}}}", "7[]"},
        {"a{{! {{b and\nmore }}c", "{}", "ac"},
        {0},
    };
    check(*state, examples);
}

static void the_innermost_name_wins(void **state)
{
    static const struct example examples[] = {
        {"{{site.name}} {{shared}}", "{`shared`: `own`}", "Gate own"},
        {"[{{shared}}]", "{`shared`: null}", "[]"},
        {"[{{site.name}}]", "{`site`: {}}", "[]"},
        {"{{#a}}{{x}}{{y}}{{shared}}{{/a}}{{x}}", "{`a`: {`x`: 1}, `x`: 2, `y`: 3}", "13global2"},
        {0},
    };
    check(*state, examples);
}

static void all_but_raw_variables_are_escaped(void **state)
{
    static const struct example examples[] = {
        {"{{a}}", "{`a`: `<a b='c' d=\\`e\\`>&lt;`}",
         "&lt;a b=&#39;c&#39; d=&quot;e&quot;&gt;&amp;lt;"},
        {"{{{a}}} {{{ a }}} {{&a}}", "{`a`: `<&>`}", "<&> <&> <&>"},
        {"{{a}} {{{a}}}", "{`a`: `{{shared}}`}", "{{shared}} {{shared}}"},
        {"{{a|list}} {{b|browser}}", "{`a`: [`<`, `>`], `b`: `<i>`}", "&lt;, &gt; &lt;i&gt;"},
        {0},
    };
    check(*state, examples);
    /* XML cannot hold most control characters. */
    struct buffer output = buffer_new(*state, KIB);
    html_escape(&output, TEXT("a\0b\033c\t\r\né"));
    assert_string_equal(buffer_string(&output), "a\uFFFDb\uFFFDc\t\r\né");
}

static void a_section_and_its_inverse_divide_all_values(void **state)
{
    static const char *const values[][2] = {
        {"true", "yes"}, {"-1", "yes"},  {"0.5", "yes"},  {"`0`", "yes"},
        {"{}", "yes"},   {"[0]", "yes"}, {"false", "no"}, {"null", "no"},
        {"0", "no"},     {"``", "no"},   {"[]", "no"},
    };
    for (size_t index = 0; index < COUNT_OF(values); index++) {
        const char *value = arena_format(*state, "{`a`: %s}", values[index][0]);
        assert_string_equal(outcome(*state, "{{#a}}yes{{/a}}{{^a}}no{{/a}}", value),
                            values[index][1]);
    }
}

static void sections_repeat_and_compare(void **state)
{
    static const struct example examples[] = {
        {"{{#a}}({{#.}}{{.}}{{/.}}){{/a}}", "{`a`: [[1, 2], [], [`<`]]}", "(12)()(&lt;)"},
        {"{{#a.b}}{{.}}{{/a.b}}{{^x.y}}!{{/x.y}}", "{`a`: {`b`: `c`}}", "c!"},
        {"{{#a=x}}1{{/a}}{{#a=xy}}2{{/a=xy}}{{^a=X}}3{{/a}}{{^a=x}}4{{/a}}", "{`a`: `x`}", "13"},
        {"{{#a=0}}1{{/a}}{{#b=false}}2{{/b}}{{#c=}}3{{/c}}", "{`a`: 0, `b`: false}", "123"},
        {"{{#a}}{{#b=x,y}}{{.}}{{/b}}{{/a}}", "{`a`: [1, 2], `b`: `x,y`}", "12"},
        {0},
    };
    check(*state, examples);
}

static void a_silent_tag_alone_on_its_line_takes_the_line(void **state)
{
    static const struct example examples[] = {
        {"1\n  {{#a}}\t\n2\n{{/a}}\n{{! note }}\n3", "{`a`: true}", "1\n2\n3"},
        {"{{#a}}\r\n1\r\n  {{/a}}", "{`a`: true}", "1\r\n"},
        {"1 {{#a}}\n2{{/a}}\n", "{`a`: true}", "1 \n2\n"},
        {" {{missing}}\n", "{}", " \n"},
        {0},
    };
    check(*state, examples);
}

static void partials_see_the_values_around_them(void **state)
{
    static const struct example examples[] = {
        {"{{>parts/name}}{{#a}}{{> parts/name }}{{/a}}", "{`name`: 1, `a`: {`name`: 2}}", "[1][2]"},
        {"{{>tree}}", "{`name`: 1, `children`: [{`name`: 2, `children`: []}]}", "1(2())"},
        {"{{>*a.form}}", "{`name`: 1, `a`: {`form`: `parts/name`}}", "[1]"},
        {"({{>*absent}}{{>*form}})", "{`form`: `no/such/template`}", "()"},
        {0},
    };
    check(*state, examples);
}

static void blocks_override_those_of_parents(void **state)
{
    static const struct example examples[] = {
        {"{{<frame}}ignored {{shared}}{{/frame}}", "{}", "no head/no body"},
        {"{{<frame}}{{$head}}{{/head}}{{$other}}x{{/other}}{{/frame}}", "{}", "/no body"},
        {"{{<middle}}{{$inner}}own{{/inner}}{{/middle}}", "{}", "middle/(own)"},
        {"{{<middle}}{{$head}}own{{/head}}{{/middle}}", "{}", "own/()"},
        {"{{<frame}}{{$head}}1{{/head}}{{/frame}} {{>frame}}", "{}", "1/no body no head/no body"},
        {"{{<each}}{{$row}}{{.}};{{/row}}{{/each}}", "{`items`: [1, 2]}", "1;2;"},
        {"{{<frame}}{{$body}}({{<frame}}{{$body}}in{{/body}}{{/frame}}){{/body}}{{/frame}}", "{}",
         "no head/(no head/in)"},
        {0},
    };
    check(*state, examples);
}

static void a_standalone_partial_is_indented_but_its_values_are_not(void **state)
{
    static const struct example examples[] = {
        {"1\n  {{>lines}}\n2", "{`v`: `x\\ny`}", "1\n  a\n  x\ny\n  b\n2"},
        {" {{>unended}}\r\n2", "{}", " a\n b2"},
        {"1\n {{>unended}}", "{}", "1\n a\n b"},
        {" 1 {{>unended}}\n {{>unended}} 2\n", "{}", " 1 a\nb\n a\nb 2\n"},
        {" {{>nest}}\n", "{`v`: 0, `l`: [1, 2]}", " (\n \ta\n \t0\n \tb\n 1\n 2\n ) a\nb\n"},
        {"1\n  {{<lines}}{{/lines}}\n2", "{`v`: 0}", "1\n  a\n  0\n  b\n2"},
        {"  {{<unended}}\n{{/unended}}!\n", "{}", "  a\nb!\n"},
        {0},
    };
    check(*state, examples);
}

static void an_override_takes_the_indentation_of_its_place(void **state)
{
    static const struct example examples[] = {
        {"{{<pair}}{{$x}}a{{/x}}{{/pair}}", "{}", "top\n  a\n"},
        {"{{<pair}}{{$x}}\na\nb{{/x}}\n{{/pair}}\n", "{}", "top\n  a\n  b\n"},
        {"{{<empty}}{{$x}}\n    a\n     b\n{{/x}}{{/empty}}\n", "{}", "top\n  a\n   b\n"},
        {"{{<empty}}{{$x}}a{{/x}}{{/empty}}", "{}", "top\n  a"},
        {"{{<empty}}{{$x}}{{/x}}{{/empty}}", "{}", "top\n"},
        {"{{<filled}}{{$x}}\na\nb\n  {{/x}}{{/filled}}\n", "{}", "top\n   a\n   b\n"},
        {" {{>filled}}", "{}", " top\n    usual\n"},
        {"{{<heir}}{{$y}}\nc\n{{/y}}{{/heir}}\n", "{}", "top\n  a\n   c\n"},
        {"{{<pair}}{{$x}}\n {{#l}}\n {{.}}\n {{/l}}\n{{/x}}{{/pair}}", "{`l`: [1, 2]}",
         "top\n  1\n  2\n\n"},
        {0},
    };
    check(*state, examples);
}

static void preformatted_text_is_never_indented(void **state)
{
    static const struct example examples[] = {
        {" {{>area}}", "{`v`: `x`}", " <p>\n <TextArea >\nx</textarea>\n <preview>\n </p>\n"},
        {"  {{<code}}{{$x}}a:\n  b:\nc{{/x}}{{/code}}", "{}", "  <pre>a:\n  b:\nc</pre>\n  <hr>\n"},
        {"{{<empty}}{{$x}}\n <pre>a\n b</pre>\n{{/x}}{{/empty}}", "{}",
         "top\n  <pre>a\n b</pre>\n"},
        {0},
    };
    check(*state, examples);
}

static void filters_write_values_for_people(void **state)
{
    static const struct example examples[] = {
        {"{{#a}}{{.|number}} {{/a}}", "{`a`: [0, 999, 1000, -100, -1234567]}",
         "0 999 1,000 -100 -1,234,567 "},
        {"{{#a}}{{ . | bytes }};{{/a}}", "{`a`: [1024, 1536, 52428800]}", "1 KiB;1.5 KiB;50 MiB;"},
        {"{{a|date}}; {{a|time}}", "{`a`: `2028-02-09T03:04:59Z`}",
         "9 Feb 2028; 9 Feb 2028, 03:04 UTC"},
        {"{{a|url}}", "{`a`: `a b/c?d&é`}", "a%20b%2Fc%3Fd%26%C3%A9"},
        {"{{a|browser}}", "{`a`: `(Linux; Android 14) Chrome/1 Safari/2`}", "Chrome on Android"},
        {"{{a|browser}}", "{`a`: `(Windows NT 10.0) Chrome/1 Safari/2 Edg/3`}", "Edge on Windows"},
        {"{{a|browser}}; {{b|browser}}", "{`a`: `curl/8`}", "curl/8; Unknown program"},
        {"[{{a|date}}{{b|time}}{{b|url}}{{b|list}}]{{b|number}}", "{`a`: `soon`}", "[]0"},
        {0},
    };
    check(*state, examples);
}

static void a_mistake_names_its_template_and_line(void **state)
{
    static const char *const mistakes[][2] = {
        {"\n\n{{a\n", "line 3: a tag lacks its }}"},
        {"{{{a}}", "line 1: a tag lacks its }}}"},
        {"\n{{#a}}\n{{#b}}\n{{/b}}\n", "line 2: nothing closes a"},
        {"{{#a}}\n{{/b}}\n", "line 2: a closing tag does not match a"},
        {"{{! one\ntwo }}\n{{/a}}", "line 3: a closing tag does not match any section"},
        {"\r\n{{a|shout}}", "line 2: there is no filter shout"},
        {"{{a b}}", "line 1: this is not a name: a b"},
        {"{{}}", "line 1: this is not a name: "},
        {"{{{a|url}}}", "line 1: this is not a name: a|url"},
        {"{{=<% %>=}}", "line 1: this is not a name: =<% %>="},
        {"{{#never}}\n{{>gone}}\n{{/never}}", "line 2: there is no template gone"},
        {"\n{{<gone}}\n{{/gone}}", "line 2: there is no template gone"},
    };
    for (size_t index = 0; index < COUNT_OF(mistakes); index++) {
        assert_string_equal(outcome(*state, mistakes[index][0], "{}"),
                            arena_format(*state, "the template page, %s", mistakes[index][1]));
    }
}

static void sections_nest_to_a_limit(void **state)
{
    const char *deepest =
        arena_format(*state, "%sx%s", repeat(*state, "{{^a}}", 32), repeat(*state, "{{/a}}", 32));
    assert_string_equal(outcome(*state, deepest, "{}"), "x");
    assert_string_equal(outcome(*state, repeat(*state, "{{#a}}", 100000), "{}"),
                        "the template page, line 1: sections are nested too deeply at a");
}

static void runaway_templates_end_in_an_error(void **state)
{
    const char *const sources[] = {
        "{{>page}}",
        "{{>echo}}{{>echo}}",
        "{{<page}}{{$a}}{{>page}}{{/a}}{{/page}}",
        /* Shallow and silent, but with 10^12 steps. */
        arena_format(*state, "%s%s", repeat(*state, "{{#ten}}", 12),
                     repeat(*state, "{{/ten}}", 12)),
        repeat(*state, "longer than the buffer", 1000),
    };
    for (size_t index = 0; index < COUNT_OF(sources); index++) {
        assert_string_equal(outcome(*state, sources[index], "{`ten`: [0,1,2,3,4,5,6,7,8,9]}"),
                            "the template page gives too large a page");
    }
}

static void rendering_appends_a_template_that_the_set_has(void **state)
{
    struct templates *templates = templates_new(*state);
    assert_succeeds(templates_add(templates, "page", text_head(TEXT("b{{a}}{{"), 6)));
    assert_succeeds(templates_link(templates));
    assert_true(templates_have(templates, "page"));
    assert_false(templates_have(templates, "pag"));
    struct buffer output = buffer_new(*state, KIB);
    buffer_add_string(&output, "a");
    assert_succeeds(templates_render(templates, "page", NULL, NULL, NULL, &output));
    assert_string_equal(outcome_of(templates_render(templates, "pag", NULL, NULL, NULL, &output)),
                        "there is no template pag");
    assert_string_equal(buffer_string(&output), "ab");
}

static void any_jumble_of_tags_gives_a_page_or_names_its_template(void **state)
{
    static const char *const pieces[] = {
        "{{", "}}", "{", "}",  "#",      "/",      "a",     ".",
        "|",  "=",  " ", "\n", "{{#a}}", "{{/a}}", "{{a}}", "{{>frame}}",
    };
    json_t *value = parse(*state, "{`a`: [1]}");
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        struct buffer source = buffer_new(*state, KIB);
        for (size_t count = random_below(&seed, 10); count > 0; count--) {
            buffer_add_string(&source, pieces[random_below(&seed, COUNT_OF(pieces))]);
        }
        struct buffer output = buffer_new(*state, KIB);
        const struct error *error = render(buffer_string(&source), value, &output);
        assert_true(error == NULL ||
                    text_starts_with(text_of(error->message), "the template page, line "));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ARENA_TEST(variables_are_written_out),
        ARENA_TEST(the_innermost_name_wins),
        ARENA_TEST(all_but_raw_variables_are_escaped),
        ARENA_TEST(a_section_and_its_inverse_divide_all_values),
        ARENA_TEST(sections_repeat_and_compare),
        ARENA_TEST(a_silent_tag_alone_on_its_line_takes_the_line),
        ARENA_TEST(partials_see_the_values_around_them),
        ARENA_TEST(blocks_override_those_of_parents),
        ARENA_TEST(a_standalone_partial_is_indented_but_its_values_are_not),
        ARENA_TEST(an_override_takes_the_indentation_of_its_place),
        ARENA_TEST(preformatted_text_is_never_indented),
        ARENA_TEST(filters_write_values_for_people),
        ARENA_TEST(a_mistake_names_its_template_and_line),
        ARENA_TEST(sections_nest_to_a_limit),
        ARENA_TEST(runaway_templates_end_in_an_error),
        ARENA_TEST(rendering_appends_a_template_that_the_set_has),
        ARENA_TEST(any_jumble_of_tags_gives_a_page_or_names_its_template),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
