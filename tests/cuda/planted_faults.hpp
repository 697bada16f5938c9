#pragma once
// Each starts a kernel of planted_faults.cu.
#include <cuda_runtime_api.h>

namespace planted {

struct Shape {
  dim3 grid = 1;
  unsigned threads = 1;
  std::size_t shared_bytes = 0;
  cudaStream_t stream = nullptr;
};

// Writes count - 1 down to 0, through shared memory.
void reverse(float* out, int count, bool has_barrier);
// Every thread sets out[index] to 1.
void write(float* out, int index, const Shape& shape = {});
void half_shuffle(float* out);
void half_barrier(float* out);
void nested_split(float* out);
void unknown_opcode(float* out);

}  // namespace planted
