#pragma once
// Runs a launch: its blocks one after another, and their warps in turn between barriers.
#include <vector_types.h>

#include "tests/cuda/ptx/warp.hpp"

namespace ptx {

struct Launch {
  dim3 grid, block;
  std::size_t dynamic_shared_bytes;
  std::vector<std::byte> parameters;
};

class LoadedKernel {
 public:
  explicit LoadedKernel(Kernel decoded) : kernel(std::move(decoded)) {}
  // Throws a Fault, or adds to records().
  void run(const Launch& launch);

  Kernel kernel;

 private:
  void start_block(const Launch& launch, dim3 index);
  // Returns its slowest warp's cycles.
  int run_block(const Block& block, int warp_count, Clock& clock);

  std::vector<Warp> warps_;  // kept, since their registers take long to set up
};

}  // namespace ptx
