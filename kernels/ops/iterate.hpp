#pragma once
// NDProp's loop as one operation.
#include "kernels/ops/decide.hpp"
#include "kernels/ops/propagate.hpp"

namespace ndprop {

// A decision and then a propagation, both in place and over the same cells, `iterations` times.
// As one operation, it lets a back end choose the order among independent parts.
struct Iterate {
  Decide decide;
  Propagate propagate;
  int iterations;
};

}  // namespace ndprop
