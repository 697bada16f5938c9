#pragma once
// A vector holds one pixel of several images.
#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA {

inline constexpr int kFilters =
    kVectorWidth == 16 ? 6 : 3;  // at once; their sums take three quarters of the registers

template <int Filters>
ND_INLINE void convolve_pool(const ConvPool& op, const Vector* tile, int filter, int y, int x, int column) {
  Vector sums[Filters][4];
#pragma GCC unroll 6
  for (int f = 0; f < Filters; ++f)
    sums[f][0] = sums[f][1] = sums[f][2] = sums[f][3] = splat<Vector>(op.bias[filter + f]);
  const int corner = 2 * (y * op.side + x);
  const Size side = op.side, filter_size = Size{op.channels} * kTaps;
  const float* weights = op.weight + filter * filter_size;
  for (int channel = 0; channel < op.channels; ++channel) {
    const Vector* row = tile + channel * side * side + corner;
    for (int ky = 0; ky < kWindow; ++ky, row += side) {
#pragma GCC unroll 1
      for (int kx = 0; kx < kWindow; ++kx, ++weights) {
#pragma GCC unroll 4
        for (int i = 0; i < 4; ++i) {
          const Vector pixel = row[kx + (i / 2) * side + i % 2];
#pragma GCC unroll 6
          for (int f = 0; f < Filters; ++f) sums[f][i] += weights[f * filter_size] * pixel;
        }
      }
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
  float* scratch = workers.scratch(Size{pixels} * kVectorWidth * workers.count());
  const Size tiles = pieces(shared.columns, kVectorWidth);
  for_each(workers, tiles, tiles * pixels * shared.filters * kTaps, false, [&](Size piece, int worker) {
    const ConvPool op = shared;
    Vector* tile = reinterpret_cast<Vector*>(scratch) + Size{pixels} * worker;
    const int column = static_cast<int>(piece) * kVectorWidth;
    for (int i = 0; i < pixels; ++i)
      tile[i] = load_some<Vector>(op.in + Size{i} * op.columns + column, op.columns - column);
    for (int y = 0; y < pooled; ++y) {
      for (int x = 0; x < pooled; ++x) {
        int filter = 0;
        for (; filter + kFilters <= op.filters; filter += kFilters)
          convolve_pool<kFilters>(op, tile, filter, y, x, column);
        if constexpr (kFilters > 4)
          for (; filter + 4 <= op.filters; filter += 4) convolve_pool<4>(op, tile, filter, y, x, column);
        for (; filter < op.filters; ++filter) convolve_pool<1>(op, tile, filter, y, x, column);
      }
    }
  });
}

}  // namespace ndprop::cpu::ND_ISA
