#include "engine/exact/budget.hpp"

#include "kernels/error.hpp"

namespace ndprop {

void Budget::check_edges(std::int64_t edges, std::int64_t circuits) const {
  if (edges > 2 * nodes) throw OverBudget{concat("the circuits of ", circuits, " distinct examples")};
}

std::string over_budget_text(const OverBudget& over, const Budget& budget) {
  const std::string budgeted = concat("budget of ", budget.nodes, " nodes (--max-nodes)");
  const std::string steps =
      concat("the ", Budget::kStepsPerNode * budget.nodes, " steps of work that come with its ", budgeted);
  const std::string limit = over.limit == OverBudget::Limit::nodes ? "its " + budgeted
                            : over.limit == OverBudget::Limit::depth
                                ? concat("its limit of ", Budget::kMostDepth, " variables in a row")
                                : steps;
  return concat("exact reasoning ",
                over.limit == OverBudget::Limit::pace ? "is on course to pass " : "passes ", limit, " at ",
                over.cause);
}

}  // namespace ndprop
