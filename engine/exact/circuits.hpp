#pragma once
// From diagrams to numbers: as a plan for the kernels, or at once on the host.
#include "engine/exact/compiler.hpp"
#include "engine/plan/plan.hpp"

namespace ndprop {

struct ExactCircuit {
  Plan plan;                 // for Weigh: its outputs are the roots
  std::vector<Atom> inputs;  // the task's atom for each of the plan's inputs
};

// The roots must be free of decisions. `slots` is the task's all_slots().
ExactCircuit circuit_of(CompiledProgram& compiled, std::span<const Diagrams::Edge> roots,
                        const std::vector<const Slot*>& slots);

// The natural logarithm of each root's probability, in double precision. `degrees` is [slot][outcome].
std::vector<double> log_probabilities(CompiledProgram& compiled, std::span<const Diagrams::Edge> roots,
                                      const std::vector<std::vector<double>>& degrees);

}  // namespace ndprop
