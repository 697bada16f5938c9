#pragma once
// The ways to find models without a complete search. Each hands checked models to `take`, until that returns
// false.
#include <functional>

#include "engine/random.hpp"
#include "engine/solving/any_policy.hpp"

namespace ndprop {

struct Solving {
  const Program& program;
  Stop stop;
  std::uint32_t seed;
  std::function<bool(const Model&)> take;
  std::function<void(const std::string&)> trace;  // may be empty
};

class Search;
// Has the search report its state to `solving.trace` after each decision.
void trace_decisions(const Solving& solving, Search& search);

// These two are incomplete: finding nothing proves nothing.
void solve_by_restarts(const Solving& solving, std::int64_t runs);
// Returns the policy's beliefs. `most` 0: as many as it finds.
std::vector<float> solve_by_policy(const Solving& solving, const PolicyUse& use, std::size_t most);

// The paper's weakest baseline: whether any of this many random sets of atoms is a stable model.
bool solved_by_guessing(const Program& program, int guesses, Random& random);

}  // namespace ndprop
