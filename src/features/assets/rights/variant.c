/* What an asset's download token remembers beside the asset and the user. */
#include "features/assets/rights/rights.h"

#include <inttypes.h>

#define ALL_WORD "all"

const char *variant_write(struct arena *arena, struct variant variant)
{
    const char *files =
        variant.file_id == ALL_FILES ? ALL_WORD : arena_format(arena, "%" PRId64, variant.file_id);
    if (variant.right_id == 0) {
        return files;
    }
    return arena_format(arena, "%s@%" PRId64, files, variant.right_id);
}

static int64_t id_or_zero(struct text text)
{
    int64_t id = 0;
    return text_to_integer(text, &id) ? id : 0;
}

struct variant variant_read(const char *text)
{
    struct text rest = text_of(text);
    struct text files = text_cut(&rest, '@');
    return (struct variant){.file_id = text_is(files, ALL_WORD) ? ALL_FILES : id_or_zero(files),
                            .right_id = id_or_zero(rest)};
}
