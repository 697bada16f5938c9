#pragma once
// The decision step. Degrees are [cells]; states and gates are [unit][cells].
#include "kernels/math/gru.hpp"
#include "kernels/math/logic.hpp"

namespace ndprop {

template <class V>
ND_INLINE V falsify(V falsity, V undecided, V logit) {
  return falsity + undecided * sigmoid(logit);
}

// μ, the GRU cell, the head and φ += μ · σ(d), fused. `next_state` may be `state`, and
// `next_falsity` may be `falsity`. Either of the last two outputs may be null.
struct Decide {
  int cells;
  Logic logic;
  Gru gru;
  const float *truth, *falsity, *state;
  float *next_state, *logit, *next_falsity;
};

// The part of Decide's backward pass between its matrix products. `recurrent` comes in as
// hidden_weight · state + hidden_bias and leaves as its gradient.
struct DecideGrad {
  Decide forward;
  const float *grad_next_state, *grad_logit;
  float *recurrent, *grad_projection;             // [3 hidden][cells]
  float* inputs;                                  // [3][cells], written for the weight gradient
  float *grad_truth, *grad_falsity, *grad_state;  // each may be null

  ND_INLINE Range range() const { return {1, forward.cells, 20 * forward.gru.hidden}; }
  template <class V>
  ND_INLINE void at(int /*row*/, int cell) const {
    const Gru& gru = forward.gru;
    const Size cells = forward.cells, gate = gru.hidden * cells;
    const V truth = load<V>(forward.truth + cell), falsity = load<V>(forward.falsity + cell);
    const Triple<V> x{truth, falsity, undecided(forward.logic, truth, falsity)};
    const V from_head = load<V>(grad_logit + cell);
    Triple<V> grad_x{};
    for (int unit = 0; unit < gru.hidden; ++unit) {
      const Size i = unit * cells + cell;
      const Triple<V> h{load<V>(recurrent + i), load<V>(recurrent + gate + i),
                        load<V>(recurrent + 2 * gate + i)};
      const GruUnit<V> gates(gru, unit, x, h);
      const V grad_next = load<V>(grad_next_state + i) + from_head * gru.head_weight[unit];
      const Triple<V> grad = gates.grad(load<V>(forward.state + i), h.third, grad_next);
      if (grad_state) accumulate(grad_state + i, grad_next * gates.update);
      ND_DEVICE_UNROLL
      for (int k = 0; k < 3; ++k) {
        const V g = k == 0 ? grad.first : k == 1 ? grad.second : grad.third;
        store(grad_projection + k * gate + i, g);
        store(recurrent + k * gate + i, k == 2 ? g * gates.reset : g);
        const float* w = gru.input_weight + (k * gru.hidden + unit) * kGruInputs;
        grad_x = {grad_x.first + g * w[0], grad_x.second + g * w[1], grad_x.third + g * w[2]};
      }
    }
    store(inputs + cell, x.first);
    store(inputs + cells + cell, x.second);
    store(inputs + 2 * cells + cell, x.third);
    const Pair<V> through = undecided_grad(forward.logic, truth, falsity, grad_x.third);
    if (grad_truth) accumulate(grad_truth + cell, grad_x.first + through.a);
    if (grad_falsity) accumulate(grad_falsity + cell, grad_x.second + through.b);
  }
};

// The φ update alone, for logits that were standardised first.
struct Falsify {
  int cells;
  Logic logic;
  const float *truth, *falsity, *logit;
  float* next_falsity;

  ND_INLINE Range range() const { return {1, cells, 4}; }
  template <class V>
  ND_INLINE void at(int /*row*/, int i) const {
    const V old = load<V>(falsity + i);
    store(next_falsity + i, falsify(old, undecided(logic, load<V>(truth + i), old), load<V>(logit + i)));
  }
};

struct FalsifyGrad {
  Falsify forward;
  const float* grad_next;
  float *grad_truth, *grad_falsity, *grad_logit;  // the first two may be null

  ND_INLINE Range range() const { return forward.range(); }
  template <class V>
  ND_INLINE void at(int /*row*/, int i) const {
    const V truth = load<V>(forward.truth + i), falsity = load<V>(forward.falsity + i);
    const V score = sigmoid(load<V>(forward.logit + i)), grad = load<V>(grad_next + i);
    const Pair<V> through = undecided_grad(forward.logic, truth, falsity, grad * score);
    accumulate(grad_logit + i, grad * undecided(forward.logic, truth, falsity) * score * (1.0F - score));
    if (grad_truth) accumulate(grad_truth + i, through.a);
    if (grad_falsity) accumulate(grad_falsity + i, grad + through.b);
  }
};

}  // namespace ndprop
