#pragma once
// A block as a team for kernels/ops/propagate_order.hpp. x runs along a tile's columns and y along a
// step's items, so with 32 columns a warp works on one node: its branches are uniform and its loads
// coalesced.
#include <algorithm>
#include <bit>

#include "kernels/cuda/context.cuh"

namespace ndprop::cuda {

template <class SharedTile>
struct BlockTeam {
  static constexpr bool kSerial = false;
  SharedTile tile;

  template <class Step>
  __device__ bool run(Step step, int begin, int end) const {
    bool any = false;
    for (int i = begin + static_cast<int>(threadIdx.y); i < end; i += static_cast<int>(blockDim.y))
      any |= tile.apply(step, i);
    return __syncthreads_or(any) != 0;
  }
};

// The columns in a tile.
inline int width_for(int columns) {
  return static_cast<int>(std::min<unsigned>(std::bit_ceil(static_cast<unsigned>(columns)), kWarp));
}

}  // namespace ndprop::cuda
