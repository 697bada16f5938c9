#pragma once
// Cuts a task's program down to what matters for one set of given facts.
#include "engine/program/graph.hpp"
#include "engine/program/well_founded.hpp"
#include "engine/task/task.hpp"

namespace ndprop {

// What is left of a task's program once an example's given facts are known: no rule that they
// switch off, and no atom on which neither an observation nor a constraint depends.
struct Specialized {
  Program rules;                  // normal rules alone
  Atom violation = kNoAtom;       // heads what were constraints
  std::vector<Atom> original;     // the task's atom, for all but the last few
  bool exact = false;             // sum-product degrees are proved to be probabilities
  std::map<Atom, Value> outputs;  // by the task's atom, for those that are not false

  // Whether the rules leave room for this label of a group.
  bool allows(const Group& group, int label) const;
};

// One for each setting.
std::vector<Specialized> specialize(const Task& task, const Observations& observations);
// The task's atom for each atom of each program in turn: kViolation, or kNoAtom for a hidden one.
std::vector<Atom> task_atoms(const std::vector<Specialized>& programs);

class Specializer {
 public:
  explicit Specializer(const Task& task);
  Specialized operator()(const std::vector<Atom>& given);

 private:
  std::vector<std::uint32_t> possible_rules(const std::vector<Atom>& given);

  const Task& task_;
  Lists<Occurrence> uses_;
  std::vector<int> slot_of_;  // by atom, or -1
  std::vector<Atom> soft_;
  std::vector<bool> observed_;
  std::vector<std::uint32_t> positives_;  // by rule: body atoms it cannot do without
};

}  // namespace ndprop
