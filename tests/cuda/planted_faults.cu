// Kernels with faults that the interpreter must catch.
#include "tests/cuda/planted_faults.hpp"

namespace planted {
namespace {

extern __shared__ float shared[];

__global__ void reverse_kernel(float* out, bool has_barrier) {
  shared[threadIdx.x] = static_cast<float>(threadIdx.x);
  if (has_barrier) __syncthreads();
  out[threadIdx.x] = shared[blockDim.x - 1 - threadIdx.x];
}

__global__ void write_kernel(float* out, int index) { out[index] = 1; }

__global__ void half_shuffle_kernel(float* out) {
  if (threadIdx.x < 16) out[threadIdx.x] = __shfl_xor_sync(0xffffffffU, out[threadIdx.x], 1);
  __syncwarp();
  out[threadIdx.x] += 1;
}

__global__ void half_barrier_kernel(float* out) {
  if (threadIdx.x < 16) __syncthreads();
  out[threadIdx.x] = 1;
}

__global__ void nested_kernel(volatile float* out) {
  if (threadIdx.x < 16) {
    for (unsigned i = 0; i < threadIdx.x; ++i) out[threadIdx.x] = 1;
    out[threadIdx.x] = 2;
  }
  out[threadIdx.x] = 3;
}

__global__ void atomic_kernel(float* out) { atomicAdd(out, 1.0F); }

}  // namespace

void reverse(float* out, int count, bool has_barrier) {
  reverse_kernel<<<1, count, count * sizeof(float)>>>(out, has_barrier);
}
void write(float* out, int index, const Shape& shape) {
  write_kernel<<<shape.grid, shape.threads, shape.shared_bytes, shape.stream>>>(out, index);
}
void half_shuffle(float* out) { half_shuffle_kernel<<<1, 32>>>(out); }
void half_barrier(float* out) { half_barrier_kernel<<<1, 32>>>(out); }
void nested_split(float* out) { nested_kernel<<<1, 32>>>(out); }
void unknown_opcode(float* out) { atomic_kernel<<<1, 1>>>(out); }

}  // namespace planted
