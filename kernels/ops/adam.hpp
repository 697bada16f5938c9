#pragma once
// The optimiser's update (Kingma and Ba, 2015).
#include "kernels/math/activation.hpp"

namespace ndprop {

struct AdamRates {
  float rate;        // divided by 1 - β₁ᵗ
  float correction;  // 1 / √(1 - β₂ᵗ)
};

// The parts of a gradient: [count][pitch], to be added in that order.
struct GradientParts {
  int count = 0;
  Size pitch = 0;
  const float* values = nullptr;
};

// One step with PyTorch's defaults. It leaves `grad` zero for the next.
struct AdamStep {
  static constexpr float kBeta1 = 0.9F, kBeta2 = 0.999F, kEpsilon = 1e-8F;
  int count;
  AdamRates rates;
  float *value, *grad, *mean, *square;
  const AdamRates* stored_rates = nullptr;  // on the device; they take the place of `rates`
  GradientParts parts{};                    // if there are any, their sum takes the place of `grad`

  ND_INLINE Range range() const { return {1, count, 3 + parts.count}; }
  template <class V>
  ND_INLINE void at(int /*row*/, int i) const {
    const float rate = stored_rates ? stored_rates->rate : rates.rate;
    const float correction = stored_rates ? stored_rates->correction : rates.correction;
    V g = load<V>((parts.count > 0 ? parts.values : grad) + i);
    for (int part = 1; part < parts.count; ++part) g += load<V>(parts.values + part * parts.pitch + i);
    const V m = kBeta1 * load<V>(mean + i) + (1.0F - kBeta1) * g;
    const V v = kBeta2 * load<V>(square + i) + (1.0F - kBeta2) * g * g;
    accumulate(value + i, -rate * m / (square_root(v) * correction + kEpsilon));
    store(mean + i, m);
    store(square + i, v);
    if (parts.count == 0) store(grad + i, V{});
  }
};

}  // namespace ndprop
