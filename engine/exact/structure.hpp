#pragma once
// What the compiler needs to know of a program before it picks an order: its variables, and the blocks in
// which its atoms can be worked out.
//
// A variable is a slot, or a decision: whether to take a choice, or a guess at an atom whose negation is
// read before the atom is known. With all decisions made, the program is stratified.
#include <algorithm>

#include "engine/task/slice.hpp"

namespace ndprop {

struct Structure {
  static constexpr int kNoVariable = -1;
  struct Variable {
    int slot;  // or kNoSlot for a decision
    int outcomes;
    bool operator==(const Variable&) const = default;
  };

  // The slice must outlive this.
  Structure(const Task& task, const Slice& slice);

  const Slice& slice;
  const Program& rules;
  Graph rules_of;                          // by head
  std::vector<std::uint32_t> constraints;  // their rules
  // A block is one atom, or one positive loop. Positive bodies lie in the same or an earlier block.
  Graph blocks;
  std::vector<std::uint32_t> block_of;
  std::vector<bool> is_loop;  // by block

  std::vector<Variable> variables;
  std::vector<int> input_of, choice_of, guess_of;  // by atom: a variable, or kNoVariable

  bool has_decisions() const { return std::ranges::count(variables, kNoSlot, &Variable::slot) > 0; }
  // Whether a rule for this head must take the literal's value from a guess.
  bool reads_guess(Atom head, Literal literal) const {
    return is_negative(literal) && block_of[atom_of(literal)] >= block_of[head];
  }
};

}  // namespace ndprop
