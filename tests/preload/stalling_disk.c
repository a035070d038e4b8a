/* Preloaded into the program under test. While the file STALLING_DISK_FILE exists, no large file is
 * in the page cache, and reading one waits, as it would for a disk that has to spin up. */
#undef _FORTIFY_SOURCE /* which has an inline pread64() of its own */

#include <dlfcn.h>
#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

enum {
    LARGE_SIZE = 4 << 20,
    POLL_MICROSECONDS = 10 * 1000
};

static bool is_cold(int descriptor)
{
    const char *flag = getenv("STALLING_DISK_FILE");
    struct stat status;
    return flag != NULL && fstat(descriptor, &status) == 0 && status.st_size >= LARGE_SIZE &&
           access(flag, F_OK) == 0;
}

static void await_disk(int descriptor)
{
    while (is_cold(descriptor)) {
        usleep(POLL_MICROSECONDS);
    }
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's are reserved */
ssize_t pread64(int descriptor, void *bytes, size_t size, off64_t offset)
{
    ssize_t (*real)(int, void *, size_t, off64_t) = NULL;
    *(void **)&real = dlsym(RTLD_NEXT, "pread64");
    await_disk(descriptor);
    return real(descriptor, bytes, size, offset);
}

/* A fortified program may call this in place of pread64(). */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
ssize_t __pread64_chk(int descriptor, void *bytes, size_t size, off64_t offset, size_t room);
ssize_t __pread64_chk(int descriptor, void *bytes, size_t size, off64_t offset, size_t room)
{
    if (size > room) {
        abort();
    }
    return pread64(descriptor, bytes, size, offset);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

ssize_t sendfile64(int socket, int descriptor, off64_t *offset, size_t size)
{
    ssize_t (*real)(int, int, off64_t *, size_t) = NULL;
    *(void **)&real = dlsym(RTLD_NEXT, "sendfile64");
    await_disk(descriptor);
    return real(socket, descriptor, offset, size);
}

ssize_t preadv64v2(int descriptor, const struct iovec *pieces, int count, off64_t offset, int flags)
{
    ssize_t (*real)(int, const struct iovec *, int, off64_t, int) = NULL;
    *(void **)&real = dlsym(RTLD_NEXT, "preadv64v2");
    if ((flags & RWF_NOWAIT) != 0 && is_cold(descriptor)) {
        errno = EAGAIN;
        return -1;
    }
    await_disk(descriptor);
    return real(descriptor, pieces, count, offset, flags);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
