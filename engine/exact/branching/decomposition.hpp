#pragma once
// A tree decomposition of what is left of the gates, as an order in which to branch.
//
// Items are eliminated one by one, each time the one whose neighbours lack the fewest edges among them, and
// those edges are added. Taken backwards, the order decides a separator before the parts that it separates,
// so a part is met under no more assignments than its separator has. Branching first at the tree's centroid
// makes the circuit shallower, but larger, and the splitter needs no balance.
#include "engine/exact/branching/residual.hpp"

namespace ndprop::branching {

struct Decomposition {
  static constexpr int kMostWidth = 150;

  // Throws OverBudget or Stopped.
  Decomposition(const Gates& gates, const Residual& residual, Work& work);

  // If so, there is no order.
  bool is_too_wide() const { return width > kMostWidth; }

  int width = 0;                    // the most items in a separator, where a slot is one
  double assignments = 0;           // to all the separators; a bound on the parts that the search can meet
  std::vector<Gates::Index> order;  // the open items that can have a truth, the worldly ones first
};

}  // namespace ndprop::branching
