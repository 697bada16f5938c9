#pragma once
// Solves a program by any strategy, with clingo's rules for how many models to give.
#include <optional>

#include "engine/solving/enumeration.hpp"

namespace ndprop {

enum class Strategy {
  search,     // a policy, if there is one, orders its decisions
  portfolio,  // the search in turns with a message policy
  neural,
  random
};

struct SolveRequest {
  Strategy strategy = Strategy::search;
  std::optional<std::size_t> models{};  // 0: all; by default one, or all that an optimum or consequences take
  Enumeration enumeration{};            // of the two complete strategies
  Stop stop{};
  std::uint32_t seed = 0;
  int runs = 0;  // of Strategy::random
  PolicyUse policy{};
  std::function<void(const std::string&)> trace{};
};

Enumerated solve_program(const Program& program, const SolveRequest& request, const SolutionSink& sink);

// The degree to which the request's policy believes in each atom; none without a policy.
std::vector<float> policy_beliefs(const Program& program, const SolveRequest& request);

}  // namespace ndprop
