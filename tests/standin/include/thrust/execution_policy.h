#pragma once
#include <cuda_runtime.h>

namespace thrust::cuda {

// The plain `par` waits for the stream, which a capture forbids, so it is left out.
struct Policy {
  cudaStream_t stream;
  static Policy on(cudaStream_t chosen) { return {chosen}; }
};
inline constexpr Policy par_nosync{nullptr};

}  // namespace thrust::cuda
