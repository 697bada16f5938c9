#pragma once
// A block's tile of a matrix product, for operands that are worked out as they are read: so a bias, a ReLU's
// mask or a convolution's windows cost no pass of their own.
#include "kernels/cuda/launch.cuh"

namespace ndprop::cuda {

// Which way an operand lies in memory; neighbouring threads read along it. With `sector`, eight of them read
// along the edge, and so a thread keeps one k through a slab, as it does along the depth.
enum class Along { depth, edge, sector };

// An operand that is asked with prepare(edge) in place of the edge. That is found once, not for each slab.
template <class Prepare, class Get>
struct PreparedOperand {
  Prepare prepare;
  Get get;
};
template <class Prepare, class Get>
__device__ PreparedOperand<Prepare, Get> prepared(const Prepare& prepare, const Get& get) {
  return {prepare, get};
}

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
    const auto fetch_rows = fetcher<kRows, Left>(left, first_row, rows);
    const auto fetch_columns = fetcher<kColumns, Right>(right, first_column, columns);
    for (int k = begin; k < end; k += kDepth) {
      fetch_rows(k);
      fetch_columns(k);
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
  struct Entry {
    int edge, k;
  };
  // The entry of a slab that this thread fetches in a round.
  template <int Edge, Along Way>
  static __device__ Entry entry_of(int round) {
    constexpr unsigned kSector = kThreads / kDepth;
    const unsigned thread = threadIdx.x, i = round * kThreads + thread;
    if (Way == Along::edge) return {static_cast<int>(i % Edge), static_cast<int>(i / Edge)};
    const unsigned edge = round * kSector + (Way == Along::depth ? thread / kDepth : thread % kSector);
    return {static_cast<int>(edge),
            static_cast<int>(Way == Along::depth ? thread % kDepth : thread / kSector)};
  }

  // What copies the slab that starts at some k to shared memory.
  template <int Edge, Along Way, class Prepare, class Get>
  __device__ auto fetcher(const PreparedOperand<Prepare, Get>& operand, int first, float* to) const {
    constexpr int kRounds = Edge * kDepth / kThreads;
    decltype(operand.prepare(0)) edges[kRounds];
    ND_DEVICE_UNROLL
    for (int round = 0; round < kRounds; ++round)
      edges[round] = operand.prepare(first + entry_of<Edge, Way>(round).edge);
    return [edges, to, get = operand.get, last = end](int first_k) {
      ND_DEVICE_UNROLL
      for (int round = 0; round < kRounds; ++round) {
        const auto [edge, k] = entry_of<Edge, Way>(round);
        to[edge * kPitch + k] = get(edges[round], first_k + k, first_k + k < last);
      }
    };
  }
  template <int Edge, Along Way, class Get>
  __device__ auto fetcher(const Get& get, int first, float* to) const {
    return fetcher<Edge, Way>(prepared([](int edge) { return edge; }, get), first, to);
  }
};

}  // namespace ndprop::cuda
