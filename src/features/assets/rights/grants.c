/* What a holder's rights entitle them to, and how a download is charged to those rights. */
#include "features/assets/rights/queries.h"

#include "delivery/single_use/settings.h"
#include "features/assets/files/queries.h"
#include "features/assets/rules.h"

/* A right without an end keeps its broken downloads this long for a free retry. */
#define RETRY_TIME_WITHOUT_END (30 * DAY)

/* What one right has used of one file. */
struct file_usage {
    int64_t file_id;
    int64_t downloads;
    int64_t free_retries;
    int64_t broken_token_id; /* of a download that earns a free retry, or 0 */
};

/* What one right has used of the selected files. It is read anew for each right, so its memory
 * does not grow with their number. */
struct usage {
    struct file_usage *files;
    size_t count;
    int64_t broken_token_id; /* of a download of all files that earns a free retry, or 0 */
};

static struct usage usage_new(struct arena *arena, const struct row *files)
{
    struct usage usage = {0};
    for (const struct row *file = files; file != NULL; file = file->next) {
        usage.count++;
    }
    usage.files = ARENA_ARRAY(arena, struct file_usage, usage.count);
    for (size_t index = 0; files != NULL; files = files->next, index++) {
        usage.files[index].file_id = row_integer(files, "id");
    }
    return usage;
}

static struct file_usage *usage_find(const struct usage *usage, int64_t file_id)
{
    for (size_t index = 0; index < usage->count; index++) {
        if (usage->files[index].file_id == file_id) {
            return &usage->files[index];
        }
    }
    return NULL;
}

/* A download earns a free retry only while its charge stands, which a reset undoes. */
static bool may_retry(const struct task *task, const struct file_usage *file)
{
    return file->downloads > 0 &&
           file->free_retries < download_settings(task->settings)->free_retries;
}

/* A retry of all files takes one of each file's retries. */
static const struct error *find_broken(struct task *task, const struct row *right,
                                       const struct download *next, struct usage *usage)
{
    int64_t max_retries = download_settings(task->settings)->free_retries;
    bool is_any_charged = false;
    bool can_retry_all = true;
    for (size_t index = 0; index < usage->count; index++) {
        is_any_charged = is_any_charged || usage->files[index].downloads > 0;
        can_retry_all = can_retry_all && usage->files[index].free_retries < max_retries;
    }
    const struct row *token = NULL;
    if (is_any_charged) {
        TRY(downloads_list_broken(task, next, row_integer(right, "id"), &token));
    }
    for (; token != NULL; token = token->next) {
        int64_t file_id = variant_read(row_text(token, "variant")).file_id;
        struct file_usage *file = usage_find(usage, file_id);
        if (file_id == ALL_FILES && can_retry_all) {
            usage->broken_token_id = row_integer(token, "id");
        } else if (file != NULL && may_retry(task, file)) {
            file->broken_token_id = row_integer(token, "id");
        }
    }
    return NULL;
}

static const struct error *usage_read(struct task *task, const struct row *right,
                                      const struct download *next, struct usage *usage)
{
    usage->broken_token_id = 0;
    for (size_t index = 0; index < usage->count; index++) {
        usage->files[index] = (struct file_usage){.file_id = usage->files[index].file_id};
    }
    const struct row *count = NULL;
    int64_t only_file_id = usage->count == 1 ? usage->files[0].file_id : 0;
    TRY(right_query_counts(&task->db, row_integer(right, "id"), only_file_id, &count));
    for (; count != NULL; count = count->next) {
        struct file_usage *file = usage_find(usage, row_integer(count, "file_id"));
        if (file != NULL) {
            file->downloads = row_integer(count, "downloads");
            file->free_retries = row_integer(count, "free_retries");
        }
    }
    return find_broken(task, right, next, usage);
}

static bool is_unlimited(const struct row *right)
{
    return row_integer(right, "max_downloads") == UNLIMITED;
}

static int64_t downloads_left(const struct row *right, const struct file_usage *file)
{
    return MAXIMUM(row_integer(right, "max_downloads") - file->downloads, 0);
}

/* The end of the right's window, for comparing. */
static int64_t end_of(const struct row *right)
{
    int64_t end = row_integer(right, "available_until");
    return end == 0 ? INT64_MAX : end;
}

static void add_to_grant(struct grant *grant, const struct row *right, const struct usage *usage)
{
    grant->has_unlimited_downloads = grant->has_unlimited_downloads || is_unlimited(right);
    grant->has_free_retry_of_all = grant->has_free_retry_of_all || usage->broken_token_id != 0;
    for (size_t index = 0; index < usage->count; index++) {
        struct allowance *file = &grant->files[index];
        file->downloads_left += downloads_left(right, &usage->files[index]);
        file->has_free_retry = file->has_free_retry || usage->files[index].broken_token_id != 0;
    }
}

/* A file that has no download left can be had as the retry of a broken download of all files. */
static void share_retry_of_all(struct grant *grant)
{
    for (size_t index = 0; index < grant->file_count; index++) {
        struct allowance *file = &grant->files[index];
        if (grant->has_free_retry_of_all && !grant_covers_file(grant, file)) {
            file->has_free_retry = true;
        }
    }
}

const struct error *grants_read(struct task *task, const struct asset_selection *selection,
                                int64_t asked_at, struct grant *grant)
{
    const struct row *right = NULL;
    TRY(right_query_held(&task->db, selection->holder, row_integer(selection->asset, "id"),
                         &right));
    struct usage usage = usage_new(task->arena, selection->files);
    *grant = (struct grant){.is_buyer = right != NULL,
                            .files = ARENA_ARRAY(task->arena, struct allowance, usage.count),
                            .file_count = usage.count};
    for (size_t index = 0; index < usage.count; index++) {
        grant->files[index].file_id = usage.files[index].file_id;
    }
    struct download next = {.kind = &asset_download_kind, .issued_at = asked_at};
    int64_t end = 0;
    for (; right != NULL; right = right->next) {
        end = MAXIMUM(end, end_of(right));
        if (right_is_in_window(task, right)) {
            TRY(usage_read(task, right, &next, &usage));
            add_to_grant(grant, right, &usage);
        }
    }
    share_retry_of_all(grant);
    grant->has_unlimited_time = end == INT64_MAX;
    grant->available_until = grant->has_unlimited_time ? 0 : end;
    return NULL;
}

bool grant_covers_file(const struct grant *grant, const struct allowance *file)
{
    return grant->has_unlimited_downloads || file->downloads_left > 0 || file->has_free_retry;
}

bool grant_covers_all(const struct grant *grant)
{
    bool has_one_of_each = true;
    for (size_t index = 0; index < grant->file_count; index++) {
        has_one_of_each = has_one_of_each && grant->files[index].downloads_left > 0;
    }
    return grant->has_unlimited_downloads || has_one_of_each || grant->has_free_retry_of_all;
}

/* Adds the same to the counts of every file. `change` gives the right and the amounts. */
static const struct error *count_each(struct task *task, const struct usage *usage,
                                      struct count_change change)
{
    struct count_change *changes = ARENA_ARRAY(task->arena, struct count_change, usage->count);
    for (size_t index = 0; index < usage->count; index++) {
        changes[index] = change;
        changes[index].file_id = usage->files[index].file_id;
    }
    return right_query_add_counts(&task->db, changes, usage->count);
}

static void set_payer(const struct task *task, const struct row *right,
                      struct download_charge *charge)
{
    int64_t end = row_integer(right, "available_until");
    charge->payer_id = row_integer(right, "id");
    charge->paid_until = end != 0 ? end : task->now + RETRY_TIME_WITHOUT_END;
}

static const struct error *try_retry(struct task *task, const struct row *right, bool is_all,
                                     const struct usage *usage, struct download_charge *charge)
{
    int64_t token_id = is_all ? usage->broken_token_id : usage->files[0].broken_token_id;
    int64_t changed = 0;
    if (token_id != 0) {
        TRY(downloads_replace(task, token_id, &changed));
    }
    if (changed == 0) {
        return NULL;
    }
    charge->is_free_retry = true;
    set_payer(task, right, charge);
    return count_each(task, usage,
                      (struct count_change){.right_id = charge->payer_id, .free_retries = 1});
}

/* Gives back what a broken download of all files took of each, for one of that file's retries. */
static const struct error *refund_each(struct task *task, const struct row *right,
                                       const struct download *download)
{
    const struct row *files = NULL;
    TRY(file_query_list(&task->db, download->subject_id, &files));
    struct usage usage = usage_new(task->arena, files);
    TRY(usage_read(task, right, download, &usage));
    struct usage refunded = {.files = ARENA_ARRAY(task->arena, struct file_usage, usage.count)};
    for (size_t index = 0; index < usage.count; index++) {
        if (may_retry(task, &usage.files[index])) {
            refunded.files[refunded.count++] = usage.files[index];
        }
    }
    struct count_change refund = {
        .right_id = row_integer(right, "id"), .downloads = -1, .free_retries = 1};
    return refunded.count == 0 ? NULL : count_each(task, &refunded, refund);
}

/* Lets a buyer whose download of all files broke off fetch them one by one, starting with the file
 * of `usage`. This ends that download, which may only be slow, so it is the last resort. */
static const struct error *try_retry_singly(struct task *task, const struct row *right,
                                            const struct download *download, struct usage *usage,
                                            struct download_charge *charge)
{
    TRY(usage_read(task, right, download, usage));
    int64_t changed = 0;
    if (usage->broken_token_id != 0) {
        TRY(downloads_replace(task, usage->broken_token_id, &changed));
    }
    if (changed == 0) {
        return NULL;
    }
    TRY(refund_each(task, right, download));
    charge->is_free_retry = true;
    set_payer(task, right, charge);
    return count_each(task, usage,
                      (struct count_change){.right_id = charge->payer_id, .downloads = 1});
}

/* Makes the right the payer of each file that it can pay for, unless one that ends no later is. */
static void offer_as_payer(const struct row *right, const struct usage *usage,
                           const struct row **payers)
{
    for (size_t index = 0; index < usage->count; index++) {
        bool can_pay = is_unlimited(right) || downloads_left(right, &usage->files[index]) > 0;
        if (can_pay && (payers[index] == NULL || end_of(right) < end_of(payers[index]))) {
            payers[index] = right;
        }
    }
}

/* A token names one payer. The right that ends last keeps its free retry available longest. */
static const struct error *charge_payers(struct task *task, const struct usage *usage,
                                         const struct row **payers, struct download_charge *charge)
{
    struct count_change *changes = ARENA_ARRAY(task->arena, struct count_change, usage->count);
    const struct row *last_to_end = payers[0];
    for (size_t index = 0; index < usage->count; index++) {
        if (payers[index] == NULL) {
            return NULL;
        }
        changes[index] = (struct count_change){.right_id = row_integer(payers[index], "id"),
                                               .file_id = usage->files[index].file_id,
                                               .downloads = 1};
        if (end_of(payers[index]) > end_of(last_to_end)) {
            last_to_end = payers[index];
        }
    }
    set_payer(task, last_to_end, charge);
    return right_query_add_counts(&task->db, changes, usage->count);
}

const struct error *grants_charge(struct task *task, const struct download *download,
                                  struct download_charge *charge)
{
    const struct asset_selection *selection = download->subject;
    const struct row *right = NULL;
    TRY(right_query_held(&task->db, selection->holder, download->subject_id, &right));
    struct usage usage = usage_new(task->arena, selection->files);
    const struct row **payers = ARENA_ARRAY(task->arena, const struct row *, usage.count);
    const struct row *zip_payer = NULL; /* of a broken download of all files */
    /* The rights come in the order of their ids, so racing claims lock them in the same order. */
    for (; right != NULL; right = right->next) {
        if (!right_is_in_window(task, right)) {
            continue;
        }
        TRY(right_lock(task, row_integer(right, "id")));
        TRY(usage_read(task, right, download, &usage));
        TRY(try_retry(task, right, selection->is_all, &usage, charge));
        if (charge->is_free_retry) {
            return NULL;
        }
        offer_as_payer(right, &usage, payers);
        if (usage.broken_token_id != 0) {
            zip_payer = right;
        }
    }
    if (!selection->is_all && payers[0] == NULL && zip_payer != NULL) {
        return try_retry_singly(task, zip_payer, download, &usage, charge);
    }
    return charge_payers(task, &usage, payers, charge);
}

/* This takes no lock on the right: the caller holds the token's row, which a claim that holds the
 * lock may be waiting for. */
const struct error *grants_charge_replaced(struct task *task, const struct download *download)
{
    const struct asset_selection *selection = download->subject;
    struct usage usage = usage_new(task->arena, selection->files);
    return count_each(task, &usage,
                      (struct count_change){.right_id = download->payer_id, .downloads = 1});
}

/* Several of a user's rights may have paid for a download of all files, while its token names only
 * one. So the revocation of any of them ends it. */
const struct error *grants_are_withdrawn(struct task *task, const struct download *download,
                                         bool *is_withdrawn)
{
    const struct asset_selection *selection = download->subject;
    int64_t valid = 0;
    int64_t revoked = 0;
    TRY(right_query_count_valid(&task->db, download->payer_id, &valid));
    if (selection->is_all && selection->holder.right_id == 0) {
        TRY(right_query_count_revoked(&task->db, selection->holder.user_id, download->subject_id,
                                      download->issued_at, &revoked));
    }
    *is_withdrawn = valid == 0 || revoked > 0;
    return NULL;
}
