#pragma once
// Guesses at a good order of the variables. The order decides whether a diagram has a thousand nodes or
// a billion, and no one rule suits all programs, so the compiler tries these against each other.
#include <optional>

#include "engine/exact/structure.hpp"

namespace ndprop {

enum class OrderRule {
  // Breadth first from the outputs. In a chain, such as a running sum, each link then sits on top of the
  // one before, and shares all its nodes.
  from_outputs,
  // So that few atoms have rules on both sides of any cut. A diagram's width grows with what has to be
  // remembered across a cut, which makes this the order for graphs and grids.
  narrow,
  narrow_reversed,
  as_written,
  as_written_reversed
};

class VariableOrders {
 public:
  explicit VariableOrders(const Structure& structure) : structure_(structure) {}
  // The variables from the top down.
  std::vector<int> by(OrderRule rule);

 private:
  const Structure& structure_;
  std::optional<std::vector<int>> narrow_;
};

}  // namespace ndprop
