/* Preloaded into `postern backup`, which then stops itself with SIGSTOP as it writes the tar header
 * of its first stored file. By then it has copied the records, and has opened no other file. */
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define HEADER_START "files/"

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved */
ssize_t write(int descriptor, const void *bytes, size_t size)
{
    static atomic_flag has_paused = ATOMIC_FLAG_INIT;
    if (size >= strlen(HEADER_START) && memcmp(bytes, HEADER_START, strlen(HEADER_START)) == 0 &&
        !atomic_flag_test_and_set(&has_paused)) {
        raise(SIGSTOP);
    }
    return syscall(SYS_write, descriptor, bytes, size);
}
