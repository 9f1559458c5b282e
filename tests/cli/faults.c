/* A file system with the fault that $FAULT names, for LD_PRELOAD:
     close, fsync   a file of over 1,000 bytes is over quota, which only that call reports;
     flock          there are no locks. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static int is_fault(const char *call) {
    const char *fault = getenv("FAULT");
    return fault && strcmp(fault, call) == 0;
}

static int is_over_quota(int descriptor) {
    struct stat file;
    int is_written = (fcntl(descriptor, F_GETFL) & O_ACCMODE) != O_RDONLY;
    return is_written && fstat(descriptor, &file) == 0 && S_ISREG(file.st_mode) && file.st_size > 1000;
}

static int call_with_quota(const char *call, int descriptor) {
    int (*real)(int) = (int (*)(int))dlsym(RTLD_NEXT, call);
    int fails = is_fault(call) && is_over_quota(descriptor);
    int status = real(descriptor);
    if (fails) {
        errno = EDQUOT;
        return -1;
    }
    return status;
}

int close(int descriptor) { return call_with_quota("close", descriptor); }

int fsync(int descriptor) { return call_with_quota("fsync", descriptor); }

int flock(int descriptor, int operation) {
    int (*real)(int, int) = (int (*)(int, int))dlsym(RTLD_NEXT, "flock");
    if (is_fault("flock")) {
        errno = ENOSYS;
        return -1;
    }
    return real(descriptor, operation);
}
