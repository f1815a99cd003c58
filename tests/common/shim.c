/* Loaded into the real binary with LD_PRELOAD, to stand in for a disk or a cluster that misbehaves.
 *
 * SHIM_LOG=FILE   appends a line for each call that changes the disk
 * SHIM_AT=N       picks the Nth such call, counted from 1 over all threads
 * SHIM_DO=WHAT    `fail` that call, `fill` the disk from there on, or raise a signal, by number
 * SHIM_FLOCK=HOW  `none` gives ENOSYS, and `local` grants every lock
 * SHIM_HOST=NAME  is the name of the machine
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static long calls;

static int is(const char *variable, const char *value) {
    return getenv(variable) && !strcmp(getenv(variable), value);
}

/* Counts a call, and says whether it must fail. */
static int fails(const char *call, const char *path, int needs_space) {
    long number = __atomic_add_fetch(&calls, 1, __ATOMIC_SEQ_CST);
    long chosen = getenv("SHIM_AT") ? atol(getenv("SHIM_AT")) : 0;
    if (getenv("SHIM_LOG")) {
        int log = syscall(SYS_openat, AT_FDCWD, getenv("SHIM_LOG"), O_WRONLY | O_APPEND | O_CREAT, 0666);
        dprintf(log, "%s %s\n", call, path);
        close(log);
    }
    if (!chosen || number < chosen) return 0;
    if (is("SHIM_DO", "fill")) return errno = ENOSPC, needs_space;
    if (number > chosen) return 0;
    if (is("SHIM_DO", "fail")) return errno = EIO, 1;
    kill(getpid(), atoi(getenv("SHIM_DO")));
    /* Gives a handler's thread the time to start. */
    usleep(5000);
    return 0;
}

static int fails_on(const char *call, int fd) {
    struct stat found;
    char link[64], path[4096] = "";
    if (fd <= 2 || fstat(fd, &found) || !(S_ISREG(found.st_mode) || S_ISDIR(found.st_mode))) return 0;
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    return readlink(link, path, sizeof path - 1) > 0 && fails(call, path, 1);
}

#define WRAP(type, name, parameters, arguments, condition) \
    type name parameters { return condition ? -1 : REAL(name) arguments; }

WRAP(ssize_t, write, (int fd, const void *b, size_t n), (fd, b, n), fails_on("write", fd))
WRAP(ssize_t, writev, (int fd, const struct iovec *v, int n), (fd, v, n), fails_on("write", fd))
WRAP(ssize_t, pwrite64, (int fd, const void *b, size_t n, off64_t at), (fd, b, n, at), fails_on("write", fd))
WRAP(int, fsync, (int fd), (fd), fails_on("sync", fd))
WRAP(int, fdatasync, (int fd), (fd), fails_on("sync", fd))
WRAP(int, rename, (const char *from, const char *to), (from, to), fails("rename", from, 1))
WRAP(int, linkat, (int a, const char *from, int b, const char *to, int f), (a, from, b, to, f), fails("link", to, 1))
WRAP(int, mkdir, (const char *path, mode_t mode), (path, mode), fails("mkdir", path, 1))
WRAP(int, unlink, (const char *path), (path), !access(path, F_OK) && fails("remove", path, 0))
WRAP(int, unlinkat, (int at, const char *path, int flags), (at, path, flags), fails("remove", path, 0))
WRAP(int, rmdir, (const char *path), (path), fails("remove", path, 0))

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = va_arg(rest, int);
    va_end(rest);
    int creates = flags & O_CREAT && access(path, F_OK);
    return creates && fails("create", path, 1) ? -1 : REAL(open64)(path, flags, mode);
}

int flock(int fd, int operation) {
    if (is("SHIM_FLOCK", "none")) return errno = ENOSYS, -1;
    return is("SHIM_FLOCK", "local") ? 0 : REAL(flock)(fd, operation);
}

int gethostname(char *name, size_t len) {
    if (!getenv("SHIM_HOST")) return REAL(gethostname)(name, len);
    snprintf(name, len, "%s", getenv("SHIM_HOST"));
    return 0;
}
