#include "engine/exact/circuits.hpp"

#include <algorithm>
#include <cmath>

#include "engine/plan/builder.hpp"

namespace ndprop {

// A path that skips a variable stands for all its outcomes, whose probabilities add up to 1.
ExactCircuit circuit_of(CompiledProgram& compiled, std::span<const Diagrams::Edge> roots,
                        const std::vector<const Slot*>& slots) {
  const FlatDiagram flat = compiled.diagrams().flatten(roots);
  ExactCircuit circuit;
  std::map<int, int> first_input;  // by level
  for (const FlatDiagram::Node& node : flat.nodes) {
    if (!first_input.try_emplace(node.level, circuit.inputs.size()).second) continue;
    const Slot& slot = *slots[compiled.slot_at(node.level)];
    circuit.inputs.insert(circuit.inputs.end(), slot.begin(), slot.end());
  }
  PlanBuilder builder(std::ssize(circuit.inputs), std::ssize(roots));
  std::vector<PlanBuilder::Row> rows;
  const auto row_of = [&](int child) { return child == FlatDiagram::kTrue ? builder.one() : rows[child]; };
  for (const FlatDiagram::Node& node : flat.nodes) {
    const int first = first_input[node.level];
    std::vector<Term> terms;
    for (int outcome = 0; outcome < compiled.diagrams().outcomes(node.level); ++outcome)
      if (const int child = flat.children[node.first_child + outcome]; child != FlatDiagram::kFalse)
        terms.push_back({PlanBuilder::input(first + outcome), row_of(child)});
    rows.push_back(builder.add_node(std::move(terms)));
  }
  for (int i = 0; i < std::ssize(roots); ++i) {
    std::vector<Term> terms;
    if (flat.roots[i] != FlatDiagram::kFalse) terms.push_back({row_of(flat.roots[i]), builder.one()});
    builder.set_output(i, std::move(terms));
  }
  circuit.plan = std::move(builder).finish();
  return circuit;
}

std::vector<double> log_probabilities(CompiledProgram& compiled, std::span<const Diagrams::Edge> roots,
                                      const std::vector<std::vector<double>>& degrees) {
  const FlatDiagram flat = compiled.diagrams().flatten(roots);
  std::vector<std::vector<double>> log_degrees = degrees;
  for (std::vector<double>& slot : log_degrees)
    for (double& degree : slot) degree = std::log(degree);
  std::vector<double> logs, terms;
  const auto log_of = [&](int child) {
    return child == FlatDiagram::kTrue ? 0 : child == FlatDiagram::kFalse ? -HUGE_VAL : logs[child];
  };
  for (const FlatDiagram::Node& node : flat.nodes) {
    terms = log_degrees[compiled.slot_at(node.level)];
    for (std::size_t outcome = 0; outcome < terms.size(); ++outcome)
      terms[outcome] += log_of(flat.children[node.first_child + outcome]);
    const double largest = std::ranges::max(terms);
    double sum = 0;
    for (const double term : terms) sum += term == largest ? 1 : std::exp(term - largest);
    logs.push_back(largest + std::log(sum));
  }
  std::vector<double> results;
  results.reserve(roots.size());
  for (const int root : flat.roots) results.push_back(log_of(root));
  return results;
}

}  // namespace ndprop
