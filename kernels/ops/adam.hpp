#pragma once
// The optimiser's update (Kingma and Ba, 2015).
#include "kernels/math/activation.hpp"

namespace ndprop {

struct AdamRates {
  float rate;        // divided by 1 - β₁ᵗ
  float correction;  // 1 / √(1 - β₂ᵗ)
};

// One step with PyTorch's defaults. It leaves the gradient zero for the next.
struct AdamStep {
  static constexpr float kBeta1 = 0.9F, kBeta2 = 0.999F, kEpsilon = 1e-8F;
  int count;
  AdamRates rates;
  float *value, *grad, *mean, *square;
  const AdamRates* stored_rates = nullptr;  // on the device; they take the place of `rates`

  ND_INLINE Range range() const { return {1, count, 3}; }
  template <class V>
  ND_INLINE void at(int /*row*/, int i) const {
    const float rate = stored_rates ? stored_rates->rate : rates.rate;
    const float correction = stored_rates ? stored_rates->correction : rates.correction;
    const V g = load<V>(grad + i);
    const V m = kBeta1 * load<V>(mean + i) + (1.0F - kBeta1) * g;
    const V v = kBeta2 * load<V>(square + i) + (1.0F - kBeta2) * g * g;
    accumulate(value + i, -rate * m / (square_root(v) * correction + kEpsilon));
    store(mean + i, m);
    store(square + i, v);
    store(grad + i, V{});
  }
};

}  // namespace ndprop
