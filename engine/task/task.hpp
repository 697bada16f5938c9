#pragma once
// A program with its inputs and outputs marked, and what examples say about it. A task knows nothing of
// tables, files or networks.
#include <memory>
#include <set>

#include "engine/program/program.hpp"
#include "kernels/ops/losses.hpp"

namespace ndprop {

// Stands for "some constraint is broken" in lists of a task's atoms.
inline constexpr Atom kViolation = kNoAtom - 1;

// One uncertain input: an atom for each class, of which exactly one is true.
using Slot = std::vector<Atom>;

// How far from 1 the degrees of a slot may add up, as 0.33 three times does, or 16-bit floats.
inline constexpr double kMostRoundingOfSum = 0.02;

// The slots of one predicate. They have the same classes, so one network can score them all.
struct Family {
  std::string name;
  std::vector<std::string> classes;
  std::vector<Slot> slots;
};

// Output atoms of which an example names the true one.
struct Group {
  std::string name;
  std::vector<Atom> atoms;
  std::vector<std::string> values;  // what the pattern's `_`s stand for in each
};

class OwnRules;

struct Task {
  Program rules;                   // normalized, with its costs; inputs and given facts have no rules
  std::vector<std::string> names;  // by atom; empty if unnamed
  std::vector<int> predicates;     // by atom: equal for equal predicate names, -1 if unnamed
  std::vector<Family> families;
  std::vector<Group> groups;
  // The last families are the program's own probabilistic rules, one for each number of outcomes.
  std::vector<std::vector<Chance>> chances{};  // by family and slot
  std::vector<LearntProbability> learnt{};
  std::set<Atom> givens{};  // false, unless an example gives them as facts
  // By a given fact: the program that stands in place of `rules` for the examples that have it.
  std::map<Atom, std::shared_ptr<const OwnRules>> own_rules{};

  // Those whose degrees come from networks, or from the caller.
  std::size_t read_families() const { return families.size() - chances.size(); }
  // Null if `rules` are the setting's.
  const OwnRules* rules_for(const std::vector<Atom>& given) const {
    for (const Atom fact : given)
      if (const auto own = own_rules.find(fact); own != own_rules.end()) return own->second.get();
    return nullptr;
  }

  // Family by family.
  std::vector<const Slot*> all_slots() const {
    std::vector<const Slot*> slots;
    for (const Family& family : families)
      for (const Slot& slot : family.slots) slots.push_back(&slot);
    return slots;
  }
};

// What each example states, besides the degrees of its inputs.
struct Observations {
  std::vector<std::vector<Atom>> settings;  // the distinct sets of given facts
  std::vector<int> setting;                 // by example
  std::vector<int> labels;                  // [example][group]: a value, kNoneTrue or kUnobserved

  std::size_t size() const { return setting.size(); }
  std::span<const int> labels_of(std::size_t example) const {
    const std::size_t groups = labels.size() / size();
    return std::span(labels).subspan(example * groups, groups);
  }
};

}  // namespace ndprop
