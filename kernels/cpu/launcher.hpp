#pragma once
// The seam between the CPU device and the code that is compiled once for each instruction set.
#include <cstddef>

#include "kernels/op.hpp"

namespace ndprop::cpu {

class ThreadPool;

inline constexpr int kHiddenOnTiles = 32;  // the one size of GRU whose products AMX takes over

class Workers {
 public:
  using Task = void (*)(const void* closure, Size begin, Size end, int worker);

  Workers(ThreadPool& pool, int count, bool has_tiles) : pool_(pool), count_(count), has_tiles_(has_tiles) {}
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  ND_INLINE int count() const { return count_; }
  ND_INLINE bool has_tiles() const { return has_tiles_; }
  // Valid until the next call; aligned to a cache line.
  float* scratch(Size floats);
  // Shares out [0, items) with denormals flushed: a share for each thread, or several if items are `uneven`.
  void share(Size items, Size cycles, bool uneven, Task task, const void* closure) const;

 private:
  ThreadPool& pool_;
  int count_;
  bool has_tiles_;
  float* scratch_ = nullptr;
  Size capacity_ = 0;
};

using Launcher = void (*)(Workers& workers, const Op& op);

void* allocate_aligned(std::size_t bytes);

namespace baseline {
void launch_op(Workers& workers, const Op& op);
}
namespace avx2 {
void launch_op(Workers& workers, const Op& op);
}
namespace avx512 {
void launch_op(Workers& workers, const Op& op);
}

}  // namespace ndprop::cpu
