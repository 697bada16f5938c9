#pragma once
// The fuzzy logics: each conjunction ⊗ and disjunction ⊕, beside its derivative.
#include "kernels/math/number.hpp"

namespace ndprop {

enum class Logic { godel, product, lukasiewicz, sum_product };

template <class V>
struct Pair {
  V a, b;
};

// a ⊗ b. Exact when b is 1, which pads one-literal bodies.
template <class V>
ND_INLINE V conjoin(Logic logic, V a, V b) {
  if (logic == Logic::godel) return lesser(a, b);
  if (logic == Logic::lukasiewicz) return greater(V{}, a - (1.0F - b));
  return a * b;
}

template <class V>
ND_INLINE V if_at_most(V a, V b, V value) {
  return a <= b ? value : V{};
}

template <class V>
ND_INLINE Pair<V> conjoin_grad(Logic logic, V a, V b, V grad) {
  if (logic == Logic::godel) {
    const V first = if_at_most(a, b, grad);
    return {first, grad - first};
  }
  if (logic == Logic::lukasiewicz) {
    const V passed = if_at_most(1.0F - b, a, grad);
    return {passed, passed};
  }
  return {grad * b, grad * a};
}

// One more support of a head. Sums are cut to 1 once, after the last support.
// The product form keeps the tiny supports that 1 - Π(1 - ρ) would round away.
template <class V>
ND_INLINE V disjoin(Logic logic, V sum, V support) {
  if (logic == Logic::godel) return greater(sum, support);
  if (logic == Logic::product) return sum + support * (1.0F - sum);
  return sum + support;
}

ND_INLINE constexpr bool adds(Logic logic) {
  return logic == Logic::lukasiewicz || logic == Logic::sum_product;
}

// μ = (1 - τ) ⊗ (1 - φ)
template <class V>
ND_INLINE V undecided(Logic logic, V truth, V falsity) {
  return conjoin(logic, 1.0F - truth, 1.0F - falsity);
}

template <class V>
ND_INLINE Pair<V> undecided_grad(Logic logic, V truth, V falsity, V grad) {
  return conjoin_grad(logic, 1.0F - truth, 1.0F - falsity, 0.0F - grad);
}

// Turns a run-time logic into a constant: body(std::integral_constant<Logic, L>{}).
template <class Body>
ND_INLINE void with_logic(Logic logic, Body&& body) {
  using std::integral_constant;
  switch (logic) {
    case Logic::godel:
      return body(integral_constant<Logic, Logic::godel>{});
    case Logic::product:
      return body(integral_constant<Logic, Logic::product>{});
    case Logic::lukasiewicz:
      return body(integral_constant<Logic, Logic::lukasiewicz>{});
    case Logic::sum_product:
      return body(integral_constant<Logic, Logic::sum_product>{});
  }
}

}  // namespace ndprop
