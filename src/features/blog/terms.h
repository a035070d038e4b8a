/* The terms by which posts are indexed and searched. They are made here, not by the database, so
 * that both databases find the same posts.
 *
 * A term is a word without case or accents, or an emoji. Text in a script without spaces between
 * its words is indexed by each character and each pair of neighbours. No term has ASCII
 * punctuation, so none is syntax to either database. */
#pragma once

#include "base/text.h"

/* Returns the terms of a text, separated by spaces. A very long text is indexed only in part. */
const char *terms_of_text(struct arena *arena, const char *text);

/* Returns the distinct terms of a query, up to MAX_QUERY_TERMS. A post must have all of them to
 * match. */
struct strings terms_of_query(struct arena *arena, const char *query);
