#pragma once
// A block's tile of a matrix product, for operands that are worked out as they are read: so a bias, a ReLU's
// mask or a convolution's windows cost no pass of their own.
#include "kernels/cuda/launch.cuh"

namespace ndprop::cuda {

// Which way an operand lies in memory; neighbouring threads read along it.
enum class Along { depth, edge };

// A thread keeps RowsEach × ColumnsEach sums. The more it keeps, the less it reads of shared memory for each.
template <int RowsEach, int ColumnsEach = 1>
struct ProductTile {
  static constexpr int kRows = RowsEach * kWarps, kColumns = ColumnsEach * kWarp, kDepth = 32,
                       kPitch = kDepth + 4;
  static constexpr std::size_t kBytes = sizeof(float) * (kRows + kColumns) * kPitch;
  int first_row, first_column;
  int begin, end;  // along the depth

  // put(row, column, Σ left(row, k, live) · right(column, k, live)), for rows and columns past the matrix's
  // too. An operand must be 0 past the matrix, and where k is not live.
  template <Along Left, Along Right, class GetLeft, class GetRight, class Put>
  __device__ void multiply(const GetLeft& left, const GetRight& right, const Put& put) const {
    float *rows = reinterpret_cast<float*>(shared_memory), *columns = rows + kRows * kPitch;
    float sums[RowsEach][ColumnsEach] = {};
    for (int k = begin; k < end; k += kDepth) {
      fetch<kRows, Left>(left, first_row, k, rows);
      fetch<kColumns, Right>(right, first_column, k, columns);
      __syncthreads();
      ND_DEVICE_UNROLL
      for (int quad = 0; quad < kDepth / 4; ++quad) {
        float4 b[ColumnsEach];
        ND_DEVICE_UNROLL
        for (int j = 0; j < ColumnsEach; ++j)
          b[j] = reinterpret_cast<const float4*>(columns + (j * kWarp + lane_in_warp()) * kPitch)[quad];
        ND_DEVICE_UNROLL
        for (int i = 0; i < RowsEach; ++i) {
          const float4 a =
              reinterpret_cast<const float4*>(rows + (warp_in_block() * RowsEach + i) * kPitch)[quad];
          ND_DEVICE_UNROLL
          for (int j = 0; j < ColumnsEach; ++j) sums[i][j] = dot_on(sums[i][j], a, b[j]);
        }
      }
      __syncthreads();
    }
    ND_DEVICE_UNROLL
    for (int i = 0; i < RowsEach * ColumnsEach; ++i) {
      put(first_row + warp_in_block() * RowsEach + i / ColumnsEach,
          first_column + i % ColumnsEach * kWarp + lane_in_warp(), sums[i / ColumnsEach][i % ColumnsEach]);
      __syncwarp();
    }
  }

 private:
  template <int Edge, Along Way, class Get>
  __device__ void fetch(const Get& get, int first, int first_k, float* to) const {
    ND_DEVICE_UNROLL
    for (int round = 0; round < Edge * kDepth / kThreads; ++round) {
      const unsigned i = round * kThreads + threadIdx.x;
      const int edge = static_cast<int>(Way == Along::edge ? i % Edge : i / kDepth),
                k = static_cast<int>(Way == Along::edge ? i / Edge : i % kDepth);
      to[edge * kPitch + k] = get(first + edge, first_k + k, first_k + k < end);
    }
  }
};

}  // namespace ndprop::cuda
