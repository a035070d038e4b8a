/* Preloaded into the program under test, so that tests can fill or break its disk without root.
 * FAILING_DISK_FILE holds a struct plan, which may change at any time. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

struct plan {
    volatile int32_t write_error; /* an errno, or 0 */
    volatile int32_t sync_error;
    volatile int32_t link_error;
    char prefix[PATH_MAX]; /* of the paths that fail */
};

/* NOLINTBEGIN(cppcoreguidelines-avoid-non-const-global-variables): a preload has no other place */
static const struct plan *plan;
static ssize_t (*real_write)(int, const void *, size_t);
static ssize_t (*real_pwrite64)(int, const void *, size_t, off64_t);
static int (*real_fsync)(int);
static int (*real_fdatasync)(int);
static int (*real_link)(const char *, const char *);
/* NOLINTEND(cppcoreguidelines-avoid-non-const-global-variables) */

__attribute__((constructor)) static void attach(void)
{
    *(void **)&real_write = dlsym(RTLD_NEXT, "write");
    *(void **)&real_pwrite64 = dlsym(RTLD_NEXT, "pwrite64");
    *(void **)&real_fsync = dlsym(RTLD_NEXT, "fsync");
    *(void **)&real_fdatasync = dlsym(RTLD_NEXT, "fdatasync");
    *(void **)&real_link = dlsym(RTLD_NEXT, "link");
    const char *path = getenv("FAILING_DISK_FILE");
    int descriptor = path == NULL ? -1 : open(path, O_RDONLY | O_CLOEXEC);
    void *mapped = mmap(NULL, sizeof *plan, PROT_READ, MAP_SHARED, descriptor, 0);
    if (mapped == MAP_FAILED) {
        abort();
    }
    plan = mapped;
    close(descriptor);
}

/* Sets errno if it does. */
static bool fails(int descriptor, int error)
{
    if (error == 0) {
        return false;
    }
    char entry[NAME_MAX];
    char target[PATH_MAX] = "";
    snprintf(entry, sizeof entry, "/proc/self/fd/%d", descriptor);
    if (readlink(entry, target, sizeof target - 1) < 0 ||
        strncmp(target, plan->prefix, strlen(plan->prefix)) != 0) {
        return false;
    }
    errno = error;
    return true;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's are reserved */
ssize_t write(int descriptor, const void *bytes, size_t size)
{
    return fails(descriptor, plan->write_error) ? -1 : real_write(descriptor, bytes, size);
}

ssize_t pwrite64(int descriptor, const void *bytes, size_t size, off64_t offset)
{
    return fails(descriptor, plan->write_error) ? -1
                                                : real_pwrite64(descriptor, bytes, size, offset);
}

int fsync(int descriptor)
{
    return fails(descriptor, plan->sync_error) ? -1 : real_fsync(descriptor);
}

int fdatasync(int descriptor)
{
    return fails(descriptor, plan->sync_error) ? -1 : real_fdatasync(descriptor);
}

int link(const char *existing, const char *path)
{
    if (plan->link_error != 0 && strncmp(path, plan->prefix, strlen(plan->prefix)) == 0) {
        errno = plan->link_error;
        return -1;
    }
    return real_link(existing, path);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
