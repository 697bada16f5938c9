/* What today's libstdc++ and its headers ask of glibc, and the one that the wheel is linked against lacks. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

/* NOLINTBEGIN: the names are glibc's. */
#pragma GCC visibility push(hidden)

char __libc_single_threaded = 0; /* so counts of references are always atomic */

int getentropy(void* bytes, size_t count) {
  const int file = open("/dev/urandom", O_RDONLY | O_CLOEXEC);
  if (file < 0) return -1;
  const ssize_t got = read(file, bytes, count);
  close(file);
  return got == (ssize_t)count ? 0 : -1;
}

uint32_t arc4random(void) {
  uint32_t number = 0;
  return getentropy(&number, sizeof number) == 0 ? number : (uint32_t)getpid() ^ (uint32_t)time(NULL);
}

/* Runs the destructors of thread_local objects when their thread ends, the latest first. */
typedef struct Destructor {
  void (*destroy)(void*);
  void* object;
  struct Destructor* earlier;
} Destructor;
static pthread_key_t destructors;

static void run_destructors(void* latest) {
  for (Destructor* own = latest; own;) {
    Destructor* earlier = own->earlier;
    own->destroy(own->object);
    free(own);
    own = earlier;
  }
}

static void make_key(void) { pthread_key_create(&destructors, run_destructors); }

int __cxa_thread_atexit_impl(void (*destroy)(void*), void* object, void* library) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  (void)library; /* it is linked so that it is never unloaded */
  pthread_once(&once, make_key);
  Destructor* own = malloc(sizeof *own);
  if (!own) return -1;
  *own = (Destructor){destroy, object, pthread_getspecific(destructors)};
  return pthread_setspecific(destructors, own);
}

/* The older function takes its deadline by the wall clock. */
int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
                           const struct timespec* deadline) {
  const int64_t second = 1000000000;
  struct timespec now, wall;
  clock_gettime(clock, &now);
  clock_gettime(CLOCK_REALTIME, &wall);
  const int64_t end =
      (wall.tv_sec + deadline->tv_sec - now.tv_sec) * second + wall.tv_nsec + deadline->tv_nsec - now.tv_nsec;
  const struct timespec by_wall = {end / second, end % second};
  return pthread_cond_timedwait(condition, mutex, &by_wall);
}

#pragma GCC visibility pop
/* NOLINTEND */
