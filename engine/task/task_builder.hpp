#pragma once
// Makes a task from a ground program and atom patterns such as digit(0,_).
#include "engine/task/task.hpp"

namespace ndprop {

// The atoms that fit a pattern, by what its `_`s stand for in them.
struct Matches {
  std::string pattern;
  std::map<std::string, Atom> atoms;
};

// By nn(NAME(COUNT, TERM), [CLASSES]).
struct DeclaredNetwork {
  std::string name, classes;
};

// Its errors give the cause alone; the caller knows where the pattern came from.
class TaskBuilder {
 public:
  // The program must show the atoms that patterns are to name.
  explicit TaskBuilder(Program program);
  TaskBuilder(const TaskBuilder&) = delete;
  TaskBuilder& operator=(const TaskBuilder&) = delete;

  // Throws if no atom fits.
  Matches find(const std::string& pattern);
  // How many of them are #external, with no rule that derives them.
  std::size_t count_inputs(const Matches& matches) const;

  // For each slot of a predicate whose inputs end in their class, its pattern, in order. Throws if there is
  // none.
  std::vector<std::string> slot_patterns(const std::string& predicate) const;

  struct SlotIndex {
    int family, slot;
  };
  // Its family is named `family_name`, or by default for its predicate.
  SlotIndex add_slot(const Matches& classes, const std::string& family_name = "");
  // For an input of one atom: gives it a second class, which stands for its being false.
  void add_complement(Matches& classes);
  // Returns the group's index.
  int add_group(const Matches& values);
  // These atoms are false unless an example gives them.
  void add_givens(const Matches& facts);

  Task finish() &&;

 private:
  bool is_input(Atom atom) const { return atom < is_input_.size() && is_input_[atom]; }
  void take_inputs(const Matches& facts);
  void add_chances();
  void claim(const Matches& matches);

  Program program_;
  std::vector<bool> is_input_;
  std::map<std::string_view, std::vector<std::size_t>> outputs_by_predicate_;
  std::map<Atom, std::string> claimed_by_;  // the pattern of each slot's and group's atom
  Task task_;
};

}  // namespace ndprop
