#pragma once
// Rewrites programs into the few kinds of rule that the solvers know.
#include "engine/program/program.hpp"

namespace ndprop {

// The same stable models, over the same atoms and some new ones that those determine, with:
//   - at most one atom in a head, and weight bodies only in normal rules;
//   - bodies sorted and without repeats, and weights from 1 to the bound;
//   - externals and assumptions turned into rules. Outputs and costs are left behind.
// Disjunctions are shifted, so a head cycle is an error.
// The rules that are `left_out` are given by their numbers, in order.
Program normalize(const Program& program, std::span<const std::uint32_t> left_out = {});

// Adds rules by which exactly one of these atoms is true. They must have no other rules.
void choose_exactly_one(Program& program, std::span<const Atom> atoms);

// Normal rules alone, which is what DProp and the kernels run.
struct PureProgram {
  Program rules;
  Atom violation = kNoAtom;  // heads what were constraints
};

// `{a} :- B` becomes `a :- B, not a'` and `a' :- not a`. Takes a normalized program.
PureProgram purify(const Program& normal);

}  // namespace ndprop
