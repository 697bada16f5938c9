#pragma once
// A slice as the propagation kernels need it: in normal rules alone.
#include "engine/task/slice.hpp"

namespace ndprop {

struct Specialized {
  Program rules;
  Atom violation = kNoAtom;    // heads what were constraints
  std::vector<Atom> original;  // the task's atom, for all but the last few
  bool factorable = false;     // sum-product is proved exact for these rules
  bool exact = false;          // and no odd loop was left out, so its degrees are the task's probabilities

  // Adds the task's atom for each of its own: kViolation, or kNoAtom for a hidden one.
  void append_task_atoms(std::vector<Atom>& atoms) const;
};

// With all that the slice has, and no attempt at a proof.
Specialized purified(const Slice& slice);
// For fuzzy degrees, which odd loops cannot reach unless an output depends on them. One for each slice.
std::vector<Specialized> specialize(const Task& task, const std::vector<Slice>& slices);

}  // namespace ndprop
