#pragma once
// Examples with rules of their own are grounded a few at a time, so each belongs to one of many programs. All
// of those share a task's inputs and outputs, and meet them by the names of their atoms.
#include <unordered_map>

#include "engine/task/slice.hpp"

namespace ndprop {

// A task's atoms by their names. An output may have the name of the input that it copies.
struct AtomsByName {
  explicit AtomsByName(const Task& task);
  std::unordered_map<std::string, Atom> outputs, others;
};

// One such program. Its cost does not depend on how many others there are.
class OwnRules {
 public:
  // `switches` name facts that may be given, though the task does not have them. Throws if it derives an
  // input.
  OwnRules(const Task& shared, const AtomsByName& atoms, Program grounded,
           const std::vector<std::string>& switches = {});

  // As slice_task, in the shared task's atoms. Those that it does not name are kNoAtom in `original`.
  std::vector<Slice> slices(const std::vector<std::vector<Atom>>& settings, Costs costs) const;
  // Likewise, with each switch alone.
  std::vector<Slice> slices_by_switch(Costs costs) const { return own_slices(switches_, costs); }

  // With the same families; its atoms are its own.
  const Task& task() const { return task_; }
  // Those of a setting's facts that it has.
  std::vector<Atom> own_facts(const std::vector<Atom>& given) const;
  Model shared_model(const Model& own, Atom shared_atoms) const;

 private:
  std::vector<Slice> own_slices(const std::vector<std::vector<Atom>>& settings, Costs costs) const;

  Task task_;
  std::vector<std::vector<Atom>> switches_;       // empty for one that it does not have
  std::vector<Atom> shared_of_;                   // by own atom: an input, else an output, else any namesake
  std::vector<std::pair<Atom, Atom>> namesakes_;  // own and shared
  std::unordered_map<Atom, Atom> facts_;          // by the shared task's given atom
};

// What a task is made from when its examples have such programs: it has the names of all their atoms, and
// those that are #external, but no rules.
class Outline {
 public:
  void add(const Program& grounded);
  void add_external(const std::string& name);
  Program finish() && { return std::move(program_); }

 private:
  Atom atom_named(std::string_view name);
  Program program_;
  std::unordered_map<std::string, Atom> atoms_;
  std::vector<bool> is_derived_;
  std::set<std::string> chance_keys_;
};

// Gives a task from an outline its programs, with the facts that choose each.
void add_own_rules(Task& task, std::vector<Program> programs, const std::vector<std::vector<Atom>>& choosers);

}  // namespace ndprop
