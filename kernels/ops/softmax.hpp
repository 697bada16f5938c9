#pragma once
// Over the rows of [classes][columns].
#include "kernels/math/activation.hpp"

namespace ndprop {

struct Softmax {
  int classes, columns;
  const float* in;
  float* out;

  template <class V>
  static ND_INLINE V exponential(V x) {
    return power_of_two(x * kLog2E) + x * 0.0F;  // the second term keeps a NaN
  }

  ND_INLINE Range range() const { return {1, columns, 4 * classes}; }
  template <class V>
  ND_INLINE void at(int /*row*/, int column) const {
    const Size end = Size{classes} * columns;
    V top = load<V>(in + column), sum{};
    for (Size i = column; i < end; i += columns) top = greater(top, load<V>(in + i));
    for (Size i = column; i < end; i += columns) {
      const V e = exponential(load<V>(in + i) - top);
      store(out + i, e);
      sum += e;
    }
    for (Size i = column; i < end; i += columns) store(out + i, load<V>(out + i) / sum);
  }
};

struct SoftmaxGrad {
  Softmax forward;
  const float* grad_out;
  float* grad_in;

  ND_INLINE Range range() const { return forward.range(); }
  template <class V>
  ND_INLINE void at(int /*row*/, int column) const {
    const Size end = Size{forward.classes} * forward.columns;
    V along{};
    for (Size i = column; i < end; i += forward.columns)
      along += load<V>(grad_out + i) * load<V>(forward.out + i);
    for (Size i = column; i < end; i += forward.columns)
      accumulate(grad_in + i, load<V>(forward.out + i) * (load<V>(grad_out + i) - along));
  }
};

}  // namespace ndprop
