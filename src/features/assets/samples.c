/* The assets that set-up offers, from web/samples. */

#include "base/embedded.h"
#include "features/assets/rules.h"
#include "features/assets/settings.h"

static const struct error *add(struct task *task, struct asset_change change, const char *file_name,
                               const struct row **asset)
{
    struct new_file file = {.name = file_name};
    TRY(blobs_start_spool(task, &file.spool));
    TRY(spool_write(file.spool,
                    embedded_find(arena_format(task->arena, "web/samples/%s", file_name))));
    spool_finish(file.spool);
    change.is_published = &(bool){true};
    change.files = (struct new_files){&file, 1};
    return assets_save(task, 0, &change, asset);
}

const struct error *assets_add_samples(struct task *task, json_t *result)
{
    struct asset_change free_asset = {
        .title = "Launch checklist",
        .description = "What to check before a site goes on the internet. This one is **free**: "
                       "anyone may download it.",
    };
    struct asset_change paid_asset = {
        .title = "Doorway poster",
        .description = "A poster that prints at any size. This one is **paid**: it takes a code to "
                       "download it.",
        .type = "paid",
        .price = "$5",
    };
    const struct row *asset = NULL;
    TRY(add(task, free_asset, "checklist.txt", &asset));
    TRY(add(task, paid_asset, "poster.svg", &asset));
    struct batch_order order = {.asset_id = row_integer(asset, "id"),
                                .quantity = 1,
                                .max_downloads = asset_settings(task->settings)->max_downloads,
                                .label = "Sample"};
    struct batch batch;
    TRY(batches_create(task, &order, NULL, &batch));
    json_set_text(result, "sample_slug", row_text(asset, "slug"));
    json_set_text(result, "sample_code", batch.codes.items[0]);
    return NULL;
}
