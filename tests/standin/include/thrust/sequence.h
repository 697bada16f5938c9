#pragma once
#include <thrust/execution_policy.h>
#include <thrust/system_error.h>

namespace thrust {

inline void sequence(const cuda::Policy& policy, int* first, int* last, int start, int step) {
  const auto fill = [=] {
    for (int i = 0; i < last - first; ++i) first[i] = start + i * step;
    return cudaSuccess;
  };
  if (!standin::is_device(first, (last - first) * sizeof(int)) ||
      standin::enqueue(policy.stream, fill) != cudaSuccess)
    throw system_error("sequence");
}

}  // namespace thrust
