#pragma once
// The check that every reported model has passed (Gelfond and Lifschitz, 1988).
#include "engine/program/graph.hpp"

namespace ndprop {

// The judge of every answer. It works on the rules as they were read, and shares no logic with
// the solvers: a stable model satisfies each rule and is the least model of its own reduct.
class StabilityCheck {
 public:
  explicit StabilityCheck(const Program& program);
  // Atoms past the program's own are ignored.
  bool operator()(const Model& model);

 private:
  struct Use {
    std::uint32_t rule;
    Weight weight;
  };
  bool fire(std::uint32_t rule, const Model& model);
  void derive(Atom atom);

  const Program& program_;
  Lists<Use> uses_;  // by literal
  std::vector<std::pair<Atom, External>> inputs_;
  // By rule: the weight that its body lacks in the reduct, first as if no atom were true.
  std::vector<Weight> missing_at_first_, missing_;
  std::vector<std::uint32_t> unconditional_;  // the rules that then lack nothing
  Model derived_;
  std::vector<Atom> queue_;  // all that has been derived
};

}  // namespace ndprop
