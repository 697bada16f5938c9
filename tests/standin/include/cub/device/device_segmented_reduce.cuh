#pragma once
#include <cuda_runtime.h>

#include <algorithm>

namespace cub {

template <class Key, class Value>
struct KeyValuePair {
  Key key;
  Value value;
};

struct DeviceSegmentedReduce {
  // Without `work` it only reports the bytes that it needs. A key counts from its segment's start.
  static cudaError_t ArgMax(void* work, std::size_t& bytes, const float* in, KeyValuePair<int, float>* out,
                            int segments, const int* begins, const int* ends, cudaStream_t stream) {
    constexpr std::size_t kNeeded = 256;
    if (!work) bytes = kNeeded;
    if (!work) return cudaSuccess;
    if (bytes < kNeeded || !standin::is_device(work, bytes) ||
        !standin::is_device(out, segments * sizeof *out))
      return cudaErrorInvalidValue;
    return standin::enqueue(stream, [=] {
      for (int s = 0; s < segments; ++s) {
        const float* best = std::max_element(in + begins[s], in + ends[s]);
        out[s] = {static_cast<int>(best - in) - begins[s], *best};
      }
      return cudaSuccess;
    });
  }
};

}  // namespace cub
