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

// From the next state and the logit. It repeats the forward pass, which must not have been in place.
struct DecideGrad {
  Decide forward;
  const float *grad_next_state, *grad_logit;
  float *grad_truth, *grad_falsity, *grad_state;  // each may be null
  GruGradient grad;
  const int* live_cells;  // as in Batch, before each became `lanes` cells
  int lanes;
  FalsifyGrad update;  // comes first, if the forward pass wrote next_falsity
};

}  // namespace ndprop
