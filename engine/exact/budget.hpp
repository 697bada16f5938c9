#pragma once
// What compiling may cost.
#include <cstdint>
#include <functional>
#include <string>

#include "engine/stop.hpp"

namespace ndprop {

// Thrown when compiling would take more memory or time than it may.
struct OverBudget {
  enum class Limit { nodes, steps, pace, depth };
  std::string cause{};  // what was being compiled
  Limit limit = Limit::nodes;
};

struct Budget {
  static constexpr std::int64_t kDefaultNodes = 6'000'000, kMostNodes = 500'000'000;
  static constexpr std::int64_t kStepsPerNode = 3;
  static constexpr int kMostDepth = 12'000;  // of the diagrams' recursion, which must fit the stack
  // A node counts once for every two of its outcomes. The steps of work are limited in proportion.
  std::int64_t nodes = kDefaultNodes;
  Stop stop{};
  std::function<void(std::int64_t nodes)> on_progress{};  // now and then
  enum class Compilers { both, diagrams, branching };
  Compilers compilers = Compilers::both;  // one alone is for tests

  // Of all circuits together. Throws OverBudget.
  void check_edges(std::int64_t edges, std::int64_t circuits) const;
};

// For the user.
std::string over_budget_text(const OverBudget& over, const Budget& budget);

}  // namespace ndprop
