/* The terms by which posts are indexed and searched. They are made here, not by the database, so
 * that both databases find the same posts.
 *
 * A term is a word without case or accents, or an emoji. Text in a script without spaces between
 * its words is indexed by each character and each pair of neighbours. No term has ASCII
 * punctuation, so none is syntax to either database. */
#pragma once

#include "base/text.h"

/* The terms of a text, with spaces between. A very long text is indexed only in part. */
const char *terms_of_text(struct arena *arena, const char *text);

/* The terms that a post must all have to match: the first few dozen that differ. */
struct strings terms_of_query(struct arena *arena, const char *query);
