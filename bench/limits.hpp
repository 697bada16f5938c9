#pragma once
// What this machine can do at best, which the kernels are measured against.
#include <vector>

namespace ndprop::bench {

// What the CPU can do, measured with all the threads in use at once.
struct MachineLimits {
  explicit MachineLimits(int threads);

  struct Level {
    const char* name;
    double bytes;             // that a thread can keep there
    double bytes_per_second;  // in all
  };
  // The fastest level that holds a thread's working set.
  const Level& level_for(double bytes) const;

  double flops = 0;
  std::vector<Level> levels;
};

}  // namespace ndprop::bench
