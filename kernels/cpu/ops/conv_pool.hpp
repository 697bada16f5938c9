#pragma once
// A vector holds one pixel of several images.
#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA {

inline constexpr int kFilters =
    kVectorWidth == 16 ? 6 : 3;  // at once; their sums take three quarters of the registers

// `taps` has the offset of each weight's pixel from the window's corner. Nested loops over the window would
// let the compiler keep a pixel from one tap to the next, in a register that a sum needs.
template <int Filters>
ND_INLINE void convolve_pool(const ConvPool& op, const float* tile, const Size* taps, int filter, int y,
                             int x, int column) {
  Vector sums[Filters][4];
#pragma GCC unroll 6
  for (int f = 0; f < Filters; ++f)
    sums[f][0] = sums[f][1] = sums[f][2] = sums[f][3] = splat<Vector>(op.bias[filter + f]);
  const int corner = 2 * (y * op.side + x);
  const Size side = op.side, filter_size = Size{op.channels} * kTaps;
  const float* weights = op.weight + filter * filter_size;
  const float *upper = tile + corner * kVectorWidth, *lower = upper + side * kVectorWidth;
  for (Size tap = 0; tap < filter_size; ++tap) {
#pragma GCC unroll 4
    for (int i = 0; i < 4; ++i) {
      const Vector pixel = load<Vector>((i < 2 ? upper : lower) + taps[tap] + i % 2 * kVectorWidth);
#pragma GCC unroll 6
      for (int f = 0; f < Filters; ++f) sums[f][i] += weights[f * filter_size + tap] * pixel;
    }
  }
#pragma GCC unroll 6
  for (int f = 0; f < Filters; ++f) {
    const Size index = ((Size{filter + f} * op.pooled() + y) * op.pooled() + x) * op.columns + column;
    op.finish(index, op.columns - column, corner, sums[f][0], sums[f][1], sums[f][2], sums[f][3]);
  }
}

inline void launch(Workers& workers, const ConvPool& shared) {
  const int pixels = shared.channels * shared.side * shared.side, pooled = shared.pooled();
  const Size tile_floats = Size{pixels} * kVectorWidth, tap_count = Size{shared.channels} * kTaps;
  float* scratch = workers.scratch(tile_floats * workers.count() + tap_count * 2);
  auto* taps = reinterpret_cast<Size*>(scratch + tile_floats * workers.count());
  for (Size tap = 0; tap < tap_count; ++tap)
    taps[tap] =
        ((tap / kTaps * shared.side + tap % kTaps / kWindow) * shared.side + tap % kWindow) * kVectorWidth;
  const Size tiles = pieces(shared.columns, kVectorWidth);
  for_each(workers, tiles, tiles * pixels * shared.filters * kTaps, false, [&](Size piece, int worker) {
    const ConvPool op = shared;
    float* tile = scratch + tile_floats * worker;
    const int column = static_cast<int>(piece) * kVectorWidth;
    for (int i = 0; i < pixels; ++i)
      store(tile + i * kVectorWidth,
            load_some<Vector>(op.in + Size{i} * op.columns + column, op.columns - column));
    for (int y = 0; y < pooled; ++y) {
      for (int x = 0; x < pooled; ++x) {
        int filter = 0;
        for (; filter + kFilters <= op.filters; filter += kFilters)
          convolve_pool<kFilters>(op, tile, taps, filter, y, x, column);
        if constexpr (kFilters > 4)
          for (; filter + 4 <= op.filters; filter += 4)
            convolve_pool<4>(op, tile, taps, filter, y, x, column);
        for (; filter < op.filters; ++filter) convolve_pool<1>(op, tile, taps, filter, y, x, column);
      }
    }
  });
}

}  // namespace ndprop::cpu::ND_ISA
