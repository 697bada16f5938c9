#pragma once
// A 5×5 convolution, 2×2 max-pooling and ReLU in one pass. Images are columns: [channel][y][x][column].
#include "kernels/math/number.hpp"

namespace ndprop {

inline constexpr int kWindow = 5;
inline constexpr int kTaps = kWindow * kWindow;

struct ConvPool {
  int columns, channels, filters, side;  // side is even, and at least 6
  const float *in, *weight, *bias;       // weight is [filter][channel][5][5]
  float* out;
  // Like out: y · side + x of the window that won the pool, or -1 where ReLU cut it. May be null.
  float* winner;

  ND_INLINE int pooled() const { return (side - kWindow + 1) / 2; }

  // `sums` are the four windows from `corner` = y · side + x, row by row. The first maximum wins.
  template <class V>
  ND_INLINE void finish(Size index, int count, int corner, V s0, V s1, V s2, V s3) const {
    const V top = greater(s1, s0), bottom = greater(s3, s2), best = greater(bottom, top);
    store_some(out + index, greater(V{}, best), count);
    if (!winner) return;
    const V first = splat<V>(static_cast<float>(corner)), second = first + static_cast<float>(side);
    const V place = bottom > top ? (s3 > s2 ? second + 1.0F : second) : (s1 > s0 ? first + 1.0F : first);
    store_some(winner + index, best > 0.0F ? place : splat<V>(-1.0F), count);
  }
};

struct ConvPoolGrad {
  ConvPool forward;
  const float* grad_out;
  float *grad_in, *grad_weight, *grad_bias;  // grad_in may be null
};

}  // namespace ndprop
