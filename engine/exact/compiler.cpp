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

// Where constraints pin many inputs, as a puzzle's givens do, propagation settles much of the rest at once,
// and only branching propagates. The visits are enough for that, and cost the diagrams little if it does not.
std::int64_t head_start_for(const Slice& slice) {
  constexpr std::int64_t kManyPinned = 8, kVisitsForLiteral = 100;
  std::int64_t pinned = 0, literals = 0;
  for (std::uint32_t r = 0; r < slice.rules.rule_count(); ++r) {
    const Rule rule = slice.rules.rule(r);
    literals += std::ssize(rule.body);
    if (rule.is_constraint() && rule.body.size() == 1 && slice.inputs[atom_of(rule.body[0])].slot != kNoSlot)
      ++pinned;
  }
  return pinned < kManyPinned ? 0 : kVisitsForLiteral * literals;
}

}  // namespace

Compiler::Compiler(const Task& task, const Budget& budget)
    : task_(task), budget_(budget), diagrams_(task, budget, [this](std::int64_t steps) {
        if (budget_.compilers == Budget::Compilers::both) rival_->follow(steps);
      }) {}

std::vector<SumCircuit> Compiler::by_diagrams(const Structure& structure, const Question& question) {
  const std::unique_ptr<CompiledProgram> compiled = diagrams_(structure);
  const auto for_observations = [&](std::span<const int> some) {
    compiled->diagrams().tidy();
    std::vector<Diagrams::Edge> roots;
    for (const int observation : some)
      roots.push_back(compiled->possible(question.observations[observation]));
    return circuit_of(*compiled, roots);
  };
  try {
    if (!question.observations.empty())
      return circuits_for_observations(question.observations.size(), for_observations, budget_);
    std::vector<Diagrams::Edge> roots;
    for (const Atom atom : question.atoms) {
      roots.push_back(compiled->certain(atom));
      roots.push_back(compiled->possible(std::array{positive(atom)}));
    }
    roots.push_back(compiled->possible({}));
    std::vector<SumCircuit> circuits;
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
    if (budget_.compilers == Budget::Compilers::both)
      head_start_ = std::max(head_start_, head_start_for(slice));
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
  const Question question = Question::of_all_outputs(slice);
  const branching::BranchingCompiler compiler(structure, question, budget, kMostVisits);
  if (compiler.decomposition().is_too_wide()) return std::nullopt;
  return compiler.decomposition().width;
} catch (const OverBudget&) {
  return std::nullopt;
}

}  // namespace ndprop
