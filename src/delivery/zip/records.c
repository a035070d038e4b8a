#include "delivery/zip/records.h"

#include <endian.h>
#include <time.h>

enum {
    LOCAL_HEADER_SIGNATURE = 0x04034b50,
    CENTRAL_HEADER_SIGNATURE = 0x02014b50,
    ZIP64_END_SIGNATURE = 0x06064b50,
    ZIP64_LOCATOR_SIGNATURE = 0x07064b50,
    END_SIGNATURE = 0x06054b50,

    VERSION_PLAIN = 20,
    VERSION_ZIP64 = 45,
    /* Info-ZIP's unzip takes the names in an archive from MS-DOS to be in an old code page. */
    MADE_ON_UNIX = 3 << 8,
    UNIX_FILE_MODE = 0100644,
    UNIX_MODE_SHIFT = 16,
    FLAG_UTF8_NAME = 1 << 11,
    METHOD_STORED = 0,

    EXTRA_HEADER_SIZE = 4,
    ZIP64_TAG = 0x0001,
    LOCAL_ZIP64_SIZE = 16,
    CENTRAL_ZIP64_SIZE = 24,
    TIMESTAMP_TAG = 0x5455,
    TIMESTAMP_SIZE = 5,
    TIMESTAMP_HAS_MODIFICATION = 1,
    /* Without the signature and this size itself. */
    ZIP64_END_SIZE = 44,

    /* 1980-01-01, which is the first day of MS-DOS, in seconds and as `tm_year`. */
    DOS_EPOCH = 315532800,
    DOS_EPOCH_YEAR = 80,
    DOS_YEAR_SHIFT = 9,
    DOS_MONTH_SHIFT = 5,
    DOS_HOUR_SHIFT = 11,
    DOS_MINUTE_SHIFT = 5
};

/* A number that is too large for its field is written as all ones, which refers to ZIP64. */
static void add_16(struct buffer *out, int64_t number)
{
    uint16_t field = htole16((uint16_t)MINIMUM(number, UINT16_MAX));
    buffer_add(out, (struct text){(const char *)&field, sizeof field});
}

static void add_32(struct buffer *out, int64_t number)
{
    uint32_t field = htole32((uint32_t)MINIMUM(number, UINT32_MAX));
    buffer_add(out, (struct text){(const char *)&field, sizeof field});
}

static void add_64(struct buffer *out, int64_t number)
{
    uint64_t field = htole64((uint64_t)number);
    buffer_add(out, (struct text){(const char *)&field, sizeof field});
}

static bool is_large(int64_t number)
{
    return number >= UINT32_MAX;
}

static bool needs_zip64(const struct zip_entry *entry)
{
    return is_large(entry->file->size) || is_large(entry->offset);
}

/* The file's time in seconds, within what both kinds of timestamp can hold. */
static time_t seconds_of(const struct zip_entry *entry)
{
    return MINIMUM(MAXIMUM(entry->file->modified_at / SECOND, DOS_EPOCH), UINT32_MAX);
}

/* This time has no zone. It is given in UTC, so that no setting can change an archive's bytes. */
static void add_dos_time(struct buffer *out, time_t seconds)
{
    struct tm time;
    gmtime_r(&seconds, &time);
    add_16(out, time.tm_hour << DOS_HOUR_SHIFT | time.tm_min << DOS_MINUTE_SHIFT | time.tm_sec / 2);
    add_16(out, (time.tm_year - DOS_EPOCH_YEAR) << DOS_YEAR_SHIFT |
                    (time.tm_mon + 1) << DOS_MONTH_SHIFT | time.tm_mday);
}

/* Appends the fields that both headers have. `zip64_size` is 0 if there is no ZIP64 field. */
static void add_common_fields(struct buffer *out, const struct zip_entry *entry, int zip64_size)
{
    int64_t size = zip64_size > 0 ? UINT32_MAX : entry->file->size;
    int zip64_field_size = zip64_size > 0 ? EXTRA_HEADER_SIZE + zip64_size : 0;
    add_16(out, needs_zip64(entry) ? VERSION_ZIP64 : VERSION_PLAIN);
    add_16(out, FLAG_UTF8_NAME);
    add_16(out, METHOD_STORED);
    add_dos_time(out, seconds_of(entry));
    add_32(out, entry->file->crc32);
    add_32(out, size); /* compressed */
    add_32(out, size);
    add_16(out, (int64_t)entry->name.length);
    add_16(out, zip64_field_size + EXTRA_HEADER_SIZE + TIMESTAMP_SIZE);
}

/* Appends the name and the extra fields, with which both headers end. */
static void add_variable_fields(struct buffer *out, const struct zip_entry *entry, int zip64_size)
{
    buffer_add(out, entry->name);
    if (zip64_size > 0) {
        add_16(out, ZIP64_TAG);
        add_16(out, zip64_size);
        add_64(out, entry->file->size);
        add_64(out, entry->file->size); /* compressed */
    }
    if (zip64_size == CENTRAL_ZIP64_SIZE) {
        add_64(out, entry->offset);
    }
    add_16(out, TIMESTAMP_TAG);
    add_16(out, TIMESTAMP_SIZE);
    buffer_add_byte(out, TIMESTAMP_HAS_MODIFICATION);
    add_32(out, seconds_of(entry));
}

void zip_write_local_header(struct buffer *out, const struct zip_entry *entry)
{
    int zip64_size = is_large(entry->file->size) ? LOCAL_ZIP64_SIZE : 0;
    add_32(out, LOCAL_HEADER_SIGNATURE);
    add_common_fields(out, entry, zip64_size);
    add_variable_fields(out, entry, zip64_size);
}

/* If one of the sizes and the offset needs ZIP64, all three use it. Readers disagree about a field
 * that has only some of them. */
void zip_write_central_header(struct buffer *out, const struct zip_entry *entry)
{
    int zip64_size = needs_zip64(entry) ? CENTRAL_ZIP64_SIZE : 0;
    add_32(out, CENTRAL_HEADER_SIGNATURE);
    add_16(out, MADE_ON_UNIX | VERSION_ZIP64);
    add_common_fields(out, entry, zip64_size);
    add_16(out, 0); /* the length of the comment */
    add_16(out, 0); /* the disk that has the file */
    add_16(out, 0); /* internal attributes */
    add_32(out, (int64_t)UNIX_FILE_MODE << UNIX_MODE_SHIFT);
    add_32(out, zip64_size > 0 ? UINT32_MAX : entry->offset);
    add_variable_fields(out, entry, zip64_size);
}

static void add_zip64_end(struct buffer *out, struct extent directory, int64_t entry_count)
{
    add_32(out, ZIP64_END_SIGNATURE);
    add_64(out, ZIP64_END_SIZE);
    add_16(out, MADE_ON_UNIX | VERSION_ZIP64);
    add_16(out, VERSION_ZIP64);
    add_32(out, 0);           /* this disk */
    add_32(out, 0);           /* the disk that has the directory */
    add_64(out, entry_count); /* on this disk */
    add_64(out, entry_count);
    add_64(out, directory.length);
    add_64(out, directory.offset);

    add_32(out, ZIP64_LOCATOR_SIGNATURE);
    add_32(out, 0); /* the disk that has the record above */
    add_64(out, directory.offset + directory.length);
    add_32(out, 1); /* the number of disks */
}

void zip_write_end(struct buffer *directory, int64_t offset, int64_t entry_count)
{
    int64_t length = (int64_t)directory->length;
    if (is_large(offset + length) || entry_count >= UINT16_MAX) {
        add_zip64_end(directory, (struct extent){offset, length}, entry_count);
    }
    add_32(directory, END_SIGNATURE);
    add_16(directory, 0);           /* this disk */
    add_16(directory, 0);           /* the disk that has the directory */
    add_16(directory, entry_count); /* on this disk */
    add_16(directory, entry_count);
    add_32(directory, length);
    add_32(directory, offset);
    add_16(directory, 0); /* the length of the comment */
}
