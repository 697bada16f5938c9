#pragma once
// Who works on one item of an operation: a CPU thread alone, or a warp (kernels/cuda/launch.cuh).
// An operation that loops over a column is written once for both, as by(crew, row, column).
#include "kernels/math/number.hpp"

namespace ndprop {

struct Alone {
  // body(i) for the member's share of [0, count).
  template <class Body>
  ND_INLINE void each(int count, const Body& body) const {
    for (int i = 0; i < count; ++i) body(i);
  }
  // Of all the members' values. Each must call, and each gets the result.
  ND_INLINE float sum(float value) const { return value; }
  ND_INLINE float least(float value) const { return value; }
  // True for one member.
  ND_INLINE bool leads() const { return true; }
};

}  // namespace ndprop
