#pragma once
// How the user wants to reason, and what they hear of it.
#include "engine/reasoner/choice.hpp"
#include "frontends/workflows/caller.hpp"
#include "frontends/workflows/options.hpp"

namespace ndprop {

struct ReasoningOptions {
  std::string kind{};  // empty: not forced
  int max_nodes = Budget::kDefaultNodes, samples = 0;
  bool optimal = false;

  // Sets what was given, and leaves the rest. A logic implies fuzzy reasoning.
  void apply(ReasonerSettings& settings, const std::string& logic = "") const;
};

// While it lives, compiling under its budget shows progress and asks the caller's stop.
class Compiling {
 public:
  Compiling(const ReasoningOptions& options, const Caller& caller);
  const Budget& budget() const { return budget_; }
  // As choose_reasoner.
  ChosenReasoner choose(Device& device, const Task& task, const Observations& observations,
                        const std::vector<Slice>& slices, Purpose purpose, const ReasonerRequest& request);

 private:
  void show();

  std::unique_ptr<Progress> progress_;
  Budget budget_;
  double share_ = 0;
  std::int64_t nodes_ = 0;
};

// Warns of the options that this reasoning has no use for, and of costs that it ignores. Returns the second
// warning, if there is one.
std::optional<std::string> warn_of_idle(const Caller& caller, const ReasonerSettings& chosen,
                                        bool tried_exact, const Program& rules);

// A label names the one true value of its group. This says so if, in one of the first slices, two can hold.
std::optional<std::string> overlap_warning(const Task& task, const std::vector<Slice>& slices,
                                           const Stop& stop);

// Such as "exact reasoning (19 circuits, 290 edges)".
std::string describe_reasoning(const ChosenReasoner& chosen);

}  // namespace ndprop
