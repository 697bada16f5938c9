#include <omp.h>

#include <cstdlib>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "kernels/cpu/launcher.hpp"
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
#pragma omp parallel num_threads(count_)
  {
    [[maybe_unused]] const FlushDenormals flush;
    const int worker = omp_get_thread_num(), team = omp_get_num_threads();
    if (uneven) {
#pragma omp for schedule(guided) nowait
      for (Size i = 0; i < items; ++i) task(closure, i, i + 1, worker);
    } else {
      task(closure, items * worker / team, items * (worker + 1) / team, worker);
    }
  }
}

}  // namespace ndprop::cpu
