#pragma once
// What this machine can do at best, which the kernels are measured against.
#include <vector>

#include "bench/workloads.hpp"

namespace ndprop::bench {

// What the CPU can do, measured with all the threads in use at once.
struct MachineLimits {
  explicit MachineLimits(int threads);

  struct Level {
    const char* name;
    double bytes;             // that a thread can keep there
    double bytes_per_second;  // in all
    double probed_bytes;      // by each thread, to find that
  };
  struct Bound {
    const char* name;  // FMA, or a level
    double seconds;
  };
  // What keeps this work from being done sooner. A shared machine's speed drifts, so the limits that matter
  // are measured again, for so many seconds each, and the better of the two figures counts.
  Bound tightest(const Cost& cost, double seconds) const;

  int threads;
  double flops = 0;
  std::vector<Level> levels;
};

}  // namespace ndprop::bench
