#pragma once
// The flags that say how to reason, and what is shown while circuits are compiled.
#include "engine/reasoner/choice.hpp"
#include "frontends/cli/flags/options.hpp"
#include "frontends/cli/output/console.hpp"

namespace ndprop {

struct ReasoningFlags {
  std::string kind;  // empty: not forced
  int max_nodes = Budget::kDefaultNodes, samples = 0;
  bool optimal = false;

  void declare(Options& options, const std::vector<std::string>& kinds);
  void declare_budget(Options& options);  // just that one
  // Sets what was given, and leaves the rest.
  void apply(ReasonerSettings& settings) const;
};

// Warns of those flags that the chosen reasoning has no use for.
void warn_of_unused_reasoning(const GivenFlags& given, Reasoning chosen, bool tried_exact);

// While it lives, compiling under its budget shows progress and stops at Ctrl-C.
class CompileDisplay {
 public:
  explicit CompileDisplay(const ReasoningFlags& flags, bool shown = true);
  const Budget& budget() const { return budget_; }
  // As choose_reasoner.
  ChosenReasoner choose(Device& device, const Task& task, const Observations& observations,
                        const std::vector<Slice>& slices, Purpose purpose, const ReasonerRequest& request);

 private:
  void show();

  InterruptScope interrupts_;
  ProgressBar bar_{"examples"};
  Budget budget_;
  bool shown_;
  double share_ = 0;
  std::int64_t nodes_ = 0;
};

// Such as "exact reasoning (19 circuits, 290 edges)".
std::string describe_reasoning(const ChosenReasoner& chosen);

}  // namespace ndprop
