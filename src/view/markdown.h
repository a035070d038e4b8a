/* GitHub-flavoured Markdown. Raw HTML is shown as text, and a URL that could run script is dropped.
 *
 * Time, memory and output are bounded for any source. One that is over a limit is not formatted:
 * its HTML is a notice and the escaped source, and its summary is the start of the source. */
#pragma once

#include "core/task.h"

/* HTML for a page whose own title is the only <h1>. NULL gives the empty string. */
const char *markdown_to_html(struct arena *arena, const char *markdown);

/* Like markdown_to_html(), for stored text, whose HTML is cached so that its readers do not each
 * pay for it. */
const char *markdown_to_html_cached(struct task *task, const char *markdown);

/* The start of the paragraphs as plain text, cut at a word, of at most about `limit` bytes. */
const char *markdown_summary(struct arena *arena, const char *markdown, size_t limit);
