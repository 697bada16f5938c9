#include <algorithm>
#include <cstdlib>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "kernels/cpu/launcher.hpp"
#include "kernels/cpu/thread_pool.hpp"
#include "kernels/error.hpp"

namespace ndprop::cpu {
namespace {

// Tiny degrees and gradients are common, and denormals are very slow. The caller's mode is restored.
class FlushDenormals {
#ifdef __x86_64__
 public:
  FlushDenormals() { _mm_setcsr(saved_ | kFlushToZero | kDenormalsAreZero); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned kFlushToZero = 0x8000, kDenormalsAreZero = 0x40;
  unsigned saved_ = _mm_getcsr();
#elif defined(__aarch64__)
 public:
  FlushDenormals() {
    asm volatile("mrs %0, fpcr" : "=r"(saved_));
    set_mode(saved_ | kFlushToZero);
  }
  ~FlushDenormals() { set_mode(saved_); }

 private:
  static void set_mode(std::uint64_t mode) { asm volatile("msr fpcr, %0" : : "r"(mode) : "memory"); }
  static constexpr std::uint64_t kFlushToZero = 1 << 24;  // of inputs too
  std::uint64_t saved_ = 0;
#endif
};

constexpr Size kCyclesWorthThreads = 20000;

}  // namespace

void* allocate_aligned(std::size_t bytes) {
  constexpr std::size_t kLine = 64;
  void* memory = std::aligned_alloc(kLine, (bytes / kLine + 1) * kLine);
  if (!memory) throw Error(concat("out of memory: cannot allocate ", bytes, " bytes"), Error::Kind::memory);
  return memory;
}

Workers::~Workers() { std::free(scratch_); }

float* Workers::scratch(Size floats) {
  if (floats > capacity_) {
    const Size capacity = floats + floats / 4;
    void* larger = allocate_aligned(capacity * sizeof(float));
    std::free(scratch_);
    scratch_ = static_cast<float*>(larger);
    capacity_ = capacity;
  }
  return scratch_;
}

void Workers::share(Size items, Size cycles, bool uneven, Task task, const void* closure) const {
  if (items <= 0) return;
  if (count_ == 1 || items == 1 || cycles < kCyclesWorthThreads) {
    [[maybe_unused]] const FlushDenormals flush;
    task(closure, 0, items, 0);
    return;
  }
  constexpr Size kUnevenShares = 16;
  const Size shares = std::min(items, count_ * (uneven ? kUnevenShares : 1));
  pool_.run(static_cast<int>(shares), [&](int share, int worker) {
    [[maybe_unused]] const FlushDenormals flush;
    task(closure, items * share / shares, items * (share + 1) / shares, worker);
  });
}

}  // namespace ndprop::cpu
