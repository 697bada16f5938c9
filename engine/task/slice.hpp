#pragma once
// Cuts a task's program down to what matters for one set of given facts.
//
// What the well-founded model settles is taken out. Of the rest, an atom stays if an output, a constraint
// or an odd loop through negation depends on it. The others sit on top of these and cannot take a model
// away, since a program with no constraint and no odd loop always has one (Fages, 1994).
#include "engine/program/graph.hpp"
#include "engine/program/well_founded.hpp"
#include "engine/task/task.hpp"

namespace ndprop {

inline constexpr int kNoSlot = -1;

struct Slice {
  struct Input {
    int slot = kNoSlot;  // in the task's all_slots()
    int outcome = 0;
    bool operator==(const Input&) const = default;
  };
  struct Output {
    Atom atom;
    Value value;  // yes or undecided
    bool operator==(const Output&) const = default;
  };

  Program rules;                   // normalized; inputs have no rules
  std::vector<Atom> original;      // by atom: the task's, or kNoAtom
  std::vector<Input> inputs;       // by atom
  std::map<Atom, Output> outputs;  // by the task's atom, for those that are not false
  bool has_odd_loop = false;

  // Whether they differ at most in the names of atoms that are neither inputs nor outputs.
  bool is_like(const Slice& other) const;
  std::uint64_t hash() const;  // equal for those that are alike
  // Whether the rules leave room for this label of a group.
  bool allows(const Group& group, int label) const;
  // What an example's labels say of the slice's atoms. It must allow them.
  std::vector<Literal> observed(const Task& task, std::span<const int> labels) const;
  // The task's slots in the slice's atoms, with kNoAtom for a class that it does not mention.
  std::vector<Slot> slots(const Task& task) const;
  // Likewise, but such a class gets a new atom of `program`, which is a copy of the rules.
  std::vector<Slot> whole_slots(const Task& task, Program& program) const;
  bool has_constraint() const;
  // Whether a world could be without a model.
  bool is_constrained() const { return has_odd_loop || has_constraint(); }
  // Without what only its odd loops and costs need.
  Slice for_outputs_alone() const;
};

enum class Costs { dropped, kept };

// One for each setting.
std::vector<Slice> slice_task(const Task& task, const std::vector<std::vector<Atom>>& settings,
                              Costs costs = Costs::dropped);

}  // namespace ndprop
