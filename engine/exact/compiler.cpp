#include "engine/exact/compiler.hpp"

#include "engine/exact/rival.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

// A path that skips a variable stands for all its outcomes, whose probabilities add up to 1.
SumCircuit circuit_of(CompiledProgram& compiled, std::span<const Diagrams::Edge> roots) {
  static_assert(FlatDiagram::kFalse == SumCircuit::kZero && FlatDiagram::kTrue == SumCircuit::kOne);
  Diagrams& diagrams = compiled.diagrams();
  const FlatDiagram flat = diagrams.flatten(roots);
  SumCircuit circuit;
  std::map<int, SumCircuit::Ref> first_input;  // by level
  std::vector<SumCircuit::Product> products;
  for (const auto [level, first_child] : flat.nodes) {
    const auto [first, added] = first_input.try_emplace(level);
    if (added) first->second = circuit.add_inputs(compiled.slot_at(level), diagrams.outcomes(level));
    products.clear();
    for (int outcome = 0; outcome < diagrams.outcomes(level); ++outcome)
      if (const int child = flat.children[first_child + outcome]; child != FlatDiagram::kFalse)
        products.push_back({first->second - outcome, child});
    circuit.add_node(products);
  }
  circuit.roots = flat.roots;
  return circuit;
}

}  // namespace

Compiler::Compiler(const Task& task, const Budget& budget)
    : task_(task), budget_(budget), diagrams_(task, budget, [this](std::int64_t steps) {
        if (budget_.compilers == Budget::Compilers::both) rival_->follow(steps);
      }) {}

std::vector<SumCircuit> Compiler::by_diagrams(const Structure& structure, const Question& question) {
  const std::unique_ptr<CompiledProgram> compiled = diagrams_(structure);
  std::vector<SumCircuit> circuits;
  std::int64_t edges = 0;
  try {
    for (const std::vector<Literal>& literals : question.observations) {
      compiled->diagrams().tidy();
      edges += circuits.emplace_back(circuit_of(*compiled, std::array{compiled->possible(literals)})).edges();
      if (edges > 2 * budget_.nodes)
        throw OverBudget{concat("the circuits of ", circuits.size(), " distinct examples")};
    }
    if (!circuits.empty()) return circuits;
    std::vector<Diagrams::Edge> roots;
    for (const Atom atom : question.atoms) {
      roots.push_back(compiled->certain(atom));
      roots.push_back(compiled->possible(std::array{positive(atom)}));
    }
    roots.push_back(compiled->possible({}));
    circuits.push_back(circuit_of(*compiled, roots));
    return circuits;
  } catch (const OverBudget& over) {
    if (!over.cause.empty()) throw;
    throw OverBudget{
        question.observations.empty() ? "the outputs under the constraints" : "an example's labels together",
        over.limit};
  }
}

Compiled Compiler::operator()(const Slice& slice, const Question& question) {
  const Structure structure(task_, slice);
  Rival rival(structure, question, budget_);
  rival_ = &rival;
  try {
    if (head_start_ > 0) rival.work(std::exchange(head_start_, 0));
    if (budget_.compilers == Budget::Compilers::branching) {
      rival.work(INT64_MAX);
      throw OverBudget{"the branches"};
    }
    try {
      return {by_diagrams(structure, question), false, structure.has_decisions()};
    } catch (const OverBudget&) {
      if (budget_.compilers == Budget::Compilers::both) rival.finish_alone();
      throw;
    }
  } catch (Overtaken& winner) {
    head_start_ = 4 * rival.visits();
    return {std::move(winner.circuits), true, structure.has_decisions()};
  }
}

std::optional<int> width_of(const Task& task, const Slice& slice, const Budget& budget) try {
  constexpr std::int64_t kMostVisits = 30'000'000;  // under a second
  const Structure structure(task, slice);
  Question question;
  for (const auto& [task_atom, output] : slice.outputs) question.atoms.push_back(output.atom);
  const branching::BranchingCompiler compiler(structure, question, budget, kMostVisits);
  if (compiler.decomposition().is_too_wide()) return std::nullopt;
  return compiler.decomposition().width;
} catch (const OverBudget&) {
  return std::nullopt;
}

}  // namespace ndprop
