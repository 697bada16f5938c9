#include "engine/task/specialize.hpp"

#include "engine/plan/exactness.hpp"
#include "engine/program/normalize.hpp"

namespace ndprop {
namespace {

Specialized with_proof(const Task& task, const Slice& slice) {
  std::vector<int> slots, predicates;
  for (Atom atom = 0; atom < slice.rules.atoms; ++atom) {
    slots.push_back(slice.inputs[atom].slot);
    predicates.push_back(slice.original[atom] == kNoAtom ? -1 : task.predicates[slice.original[atom]]);
  }
  Specialized program = purified(slice);
  program.factorable = sum_product_is_exact(slice.rules, slots, predicates);
  program.exact = program.factorable && !slice.has_odd_loop;
  return program;
}

}  // namespace

void Specialized::append_task_atoms(std::vector<Atom>& atoms) const {
  atoms.insert(atoms.end(), original.begin(), original.end());
  for (Atom atom = original.size(); atom < rules.atoms; ++atom)
    atoms.push_back(atom == violation ? kViolation : kNoAtom);
}

Specialized purified(const Slice& slice) {
  PureProgram pure = purify(slice.rules);
  return {.rules = std::move(pure.rules), .violation = pure.violation, .original = slice.original};
}

std::vector<Specialized> specialize(const Task& task, const std::vector<Slice>& slices) {
  std::vector<Specialized> programs;
  programs.reserve(slices.size());
  for (const Slice& slice : slices)
    programs.push_back(slice.has_odd_loop ? with_proof(task, slice.for_outputs_alone())
                                          : with_proof(task, slice));
  return programs;
}

}  // namespace ndprop
