#pragma once
// What a complete search reports, with clingo's meanings: optima, projections and consequences.
#include <optional>

#include "engine/solving/strategies.hpp"

namespace ndprop {

enum class Optimising {
  improve,      // each model is cheaper than the last
  all_optimal,  // that, and then all models of the optimal cost
  within_bound  // all models that the bound allows
};
enum class Consequences { none, brave, cautious };  // what is shown in some model, or in all
enum class Projection {
  none,
  shown,     // but for what starts with an underscore
  declared,  // by #project
  automatic  // declared, if the program has any
};

struct Enumeration {
  Optimising optimising = Optimising::improve;
  std::vector<Weight> bound{};  // no model costs more, lexicographically
  Consequences consequences = Consequences::none;
  Projection projection = Projection::none;
};

// The consequences as far as they are known.
struct Estimate {
  std::vector<std::string_view> shown;
  std::size_t certain = 0, open = 0;  // so many are consequences, and so many more may be
};

// Valid during the call that takes it.
struct Solution {
  const Model& model;  // it has passed the stability check
  const std::vector<Weight>& costs;
  bool is_optimal = false;  // known already, in the second part of Optimising::all_optimal
  const Estimate* estimate = nullptr;
};
// Returns whether to go on.
using SolutionSink = std::function<bool(const Solution&)>;

struct SearchCounts {
  std::uint64_t choices = 0, conflicts = 0, restarts = 0, variables = 0;
};

// What a policy did in a portfolio.
struct PolicyCounts {
  std::uint64_t iterations = 0;
  bool found_first_model = false;
};

// A search may have either.
struct SearchHelp {
  std::vector<float> beliefs{};        // by atom
  const PolicyUse* partner = nullptr;  // a message policy, which takes turns with it until the first model
};

struct Enumerated {
  bool exhausted = false;  // there is no further answer
  bool stopped = false;
  SearchCounts counts{};
  std::optional<PolicyCounts> policy{};
};

// At most `most` answers (0: all), not counting those on the way to an optimum that is then enumerated. With
// costs, consequences are those of the optimal models, or of those within the bound.
Enumerated enumerate_answers(const Solving& solving, const Enumeration& enumeration, std::size_t most,
                             SearchHelp help, const SolutionSink& sink);

}  // namespace ndprop
