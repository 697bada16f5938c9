#pragma once
// A block as a team for kernels/layout/propagate_order.hpp. It takes a tile: a few columns of one part.
// Neighbouring threads take neighbouring columns, and then neighbouring items of a step.
#include <algorithm>
#include <bit>

#include "kernels/cuda/launch.cuh"
#include "kernels/layout/propagate_order.hpp"

namespace ndprop::cuda {

// How a batch is cut into tiles.
struct Tiling {
  int width_bits;     // a tile has 2^width_bits columns
  int tiles;          // in each part
  Size scratch_rows;  // of a tile

  // Tiles narrow until there are enough for a whole GPU, and until they fit shared memory.
  static Tiling of(const Batch& batch, int lanes, Size scratch_rows, std::size_t number_bytes) {
    constexpr Size kTilesWanted = 200;
    const Size columns = Size{batch.most.examples} * lanes, all_columns = Size{batch.example_count} * lanes;
    int bits =
        static_cast<int>(std::bit_width(static_cast<unsigned>(std::clamp<Size>(columns, 1, kWarp) - 1)));
    while (bits > 0 &&
           (all_columns >> bits < kTilesWanted || (scratch_rows * number_bytes << bits) > kSharedBytes))
      --bits;
    return {bits, blocks_for(columns, 1 << bits), scratch_rows};
  }
  // For a launch a step: full warps of so many columns of one part.
  static Tiling of_columns(int columns, Size scratch_rows) {
    const int bits = static_cast<int>(std::bit_width(static_cast<unsigned>(std::min(columns, kWarp) - 1)));
    return {bits, blocks_for(columns, 1 << bits), scratch_rows};
  }
  // The blocks of such a launch go through the tiles, and then through the items.
  int blocks_for_items(int items) const { return tiles * blocks_for(items, kThreads >> width_bits); }
  __device__ int own_item() const {
    return block_number() / tiles * (kThreads >> width_bits) + (thread_in_block() >> width_bits);
  }
  ND_INLINE int width() const { return 1 << width_bits; }
  ND_INLINE Size numbers() const { return scratch_rows << width_bits; }
  __device__ int part() const { return block_number() / tiles; }
  __device__ int first_column() const { return block_number() % tiles << width_bits; }
  __device__ int own_column() const { return thread_in_block() & (width() - 1); }
};

// The threads of a warp may hold different nodes. They walk their lists together, a few entries at a time,
// for as long as any has entries left: so the warp never splits, and the loads of a round overlap.
// body(first) handles kLockstep entries, of which those from `end` on must change nothing.
inline constexpr int kLockstep = 4;
template <class Body>
__device__ void in_lockstep(int first, int end, const Body& body, int stride = kLockstep) {
  for (; __any_sync(kWholeWarp, first < end) != 0; first += stride) body(first);
}

// The threads of a warp that hold one column of a tile. The whole warp must call its functions.
struct ColumnThreads {
  int width;  // of the tile

  __device__ int count() const { return kWarp / width; }
  __device__ int rank() const { return lane_in_warp() / width; }
  template <class T>
  __device__ T sum(T value) const {
    for (int distance = width; distance < kWarp; distance *= 2)
      value += __shfl_xor_sync(kWholeWarp, value, distance);
    return value;
  }
  __device__ int least(int value) const {
    for (int distance = width; distance < kWarp; distance *= 2)
      value = lesser(value, __shfl_xor_sync(kWholeWarp, value, distance));
    return value;
  }
};

// A tile's steps that walk lists are apply(step, item, live), and are called by the whole warp.
template <class SharedTile, class Step>
__device__ bool apply_if(bool live, const SharedTile& tile, Step step, int item) {
  if constexpr (requires { tile.apply(step, item, live); })
    return tile.apply(step, item, live);
  else
    return live && tile.apply(step, item);
}

template <class SharedTile>
struct BlockTeam {
  static constexpr bool kSerial = false;
  SharedTile tile;
  int width_bits;
  bool has_column;

  template <class Step>
  __device__ bool run(Step step, int begin, int end) const {
    bool any = false;
    for (int first = begin + (warp_in_block() * kWarp >> width_bits); first < end;
         first += kThreads >> width_bits) {
      const int item = first + (lane_in_warp() >> width_bits);
      any |= apply_if(has_column && item < end, tile, step, lesser(item, end - 1));
      __syncwarp();
    }
    return __syncthreads_or(any) != 0;
  }
};

}  // namespace ndprop::cuda
