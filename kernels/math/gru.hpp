#pragma once
// The formulas of PyTorch's GRUCell, and their derivatives.
#include "kernels/math/activation.hpp"

namespace ndprop {

inline constexpr int kGruInputs = 3;  // τ, φ, μ
inline constexpr int kMaxHidden = 128;

// PyTorch's GRUCell(3, hidden) and Linear(hidden, 1). Rows are the gates r, z, n in turn.
struct Gru {
  const float *input_weight, *hidden_weight;  // [3 hidden][3], [3 hidden][hidden]
  const float *input_bias, *hidden_bias;      // [3 hidden]
  const float *head_weight, *head_bias;       // [hidden], [1]
  int hidden;
};

// Where each of them has its gradient.
struct GruGradient {
  float *input_weight, *hidden_weight, *input_bias, *hidden_bias, *head_weight, *head_bias;
};

template <class V>
struct Triple {
  V first, second, third;
};

// A number type may overload this, and hyperbolic_tangent, with something cheaper.
template <class V>
ND_INLINE V gate(V x) {
  return sigmoid(x);
}

// One hidden unit, from the inputs and its three rows of hidden_weight · state + hidden_bias.
template <class V>
struct GruUnit {
  V reset, update, candidate;

  ND_INLINE GruUnit(const Gru& gru, int unit, const Triple<V>& input, const Triple<V>& recurrent) {
    reset = gate(project(gru, unit, input) + recurrent.first);
    update = gate(project(gru, gru.hidden + unit, input) + recurrent.second);
    candidate = hyperbolic_tangent(project(gru, 2 * gru.hidden + unit, input) + reset * recurrent.third);
  }

  // With its three rows of input_weight · input + input_bias at hand.
  ND_INLINE GruUnit(const Triple<V>& projected, const Triple<V>& recurrent)
      : reset(gate(projected.first + recurrent.first)),
        update(gate(projected.second + recurrent.second)),
        candidate(hyperbolic_tangent(projected.third + reset * recurrent.third)) {}

  ND_INLINE V next(V state) const { return candidate + update * (state - candidate); }

  // With respect to the three input projections; the third recurrent row gets `reset` times its own.
  ND_INLINE Triple<V> grad(V state, V recurrent_candidate, V grad_next) const {
    const V n = grad_next * (1.0F - update) * (1.0F - candidate * candidate);
    return {n * recurrent_candidate * reset * (1.0F - reset),
            grad_next * (state - candidate) * update * (1.0F - update), n};
  }

  static ND_INLINE V project(const Gru& gru, int row, const Triple<V>& x) {
    const float* w = gru.input_weight + row * kGruInputs;
    return gru.input_bias[row] + w[0] * x.first + w[1] * x.second + w[2] * x.third;
  }
};

// Takes GruUnit::grad on to the three inputs.
template <class V>
ND_INLINE void add_input_grad(const Gru& gru, int unit, const Triple<V>& grad, Triple<V>& sum) {
  const int step = gru.hidden * kGruInputs;
  const float *r = gru.input_weight + unit * kGruInputs, *z = r + step, *n = z + step;
  sum.first = sum.first + grad.first * r[0] + grad.second * z[0] + grad.third * n[0];
  sum.second = sum.second + grad.first * r[1] + grad.second * z[1] + grad.third * n[1];
  sum.third = sum.third + grad.first * r[2] + grad.second * z[2] + grad.third * n[2];
}

}  // namespace ndprop
