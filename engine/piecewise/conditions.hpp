#pragma once
// Takes what an example observes apart into small conditions, by following the rules back from its labels.
// Together they say just what the labels and the constraints do.
#include "engine/task/slice.hpp"

namespace ndprop {

// None of these conjunctions holds. They are sorted, and so are their literals.
using Conditions = std::vector<std::vector<Literal>>;

struct SplitObservation {
  Conditions kept;                 // all are met
  std::vector<Conditions> broken;  // of each list, at least one is not
};

class ConditionFinder {
 public:
  // The rules must outlive it.
  explicit ConditionFinder(const Program& rules);
  SplitObservation operator()(std::span<const Literal> observed) const;

 private:
  // `broken` is null where there may be no disjunction.
  Conditions conditions_for(std::vector<Literal> literals, std::vector<Literal>* broken) const;

  const Program& rules_;
  Graph rules_of_;
  std::vector<bool> is_defined_;  // by atom: it holds exactly if the body of one of its rules does
};

}  // namespace ndprop
