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
  bool satisfies_rules(const Model& model);
  void fire(const Rule& rule, const Model& model);
  void derive(Atom atom);

  const Program& program_;
  Lists<Occurrence> occurrences_;
  std::vector<std::pair<Atom, External>> inputs_;
  std::vector<Weight> missing_;  // by rule: weight that its body lacks in the reduct
  Model derived_;
  std::vector<Atom> queue_;
};

}  // namespace ndprop
