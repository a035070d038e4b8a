/* The assets that set-up offers, from web/samples. */

#include "base/embedded.h"
#include "features/assets/rules.h"
#include "features/assets/settings.h"

static const struct error *add(struct task *task, struct asset_change change,
                               const struct row **asset)
{
    change.is_published = &(bool){true};
    TRY(blobs_start_spool(task, &change.file));
    TRY(spool_write(change.file,
                    embedded_find(arena_format(task->arena, "web/samples/%s", change.file_name))));
    spool_finish(change.file);
    return assets_save(task, 0, &change, asset);
}

const struct error *assets_add_samples(struct task *task, json_t *result)
{
    struct asset_change free_asset = {
        .title = "Launch checklist",
        .description = "What to check before a site goes on the internet. This one is **free**: "
                       "anyone may download it.",
        .file_name = "checklist.txt",
    };
    struct asset_change paid_asset = {
        .title = "Doorway poster",
        .description = "A poster that prints at any size. This one is **paid**: it takes a code to "
                       "download it.",
        .type = "paid",
        .price = "$5",
        .file_name = "poster.svg",
    };
    const struct row *asset = NULL;
    TRY(add(task, free_asset, &asset));
    TRY(add(task, paid_asset, &asset));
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
