#include "engine/reasoner/world_plans.hpp"

#include <utility>

#include "engine/piecewise/piecewise.hpp"
#include "engine/task/specialize.hpp"

namespace ndprop {
namespace {

void expect_sampleable(const Program& program) {
  constexpr Weight kLargestBound = Weight{1} << 24;  // that a float holds exactly
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
    if (program.rule(r).choice) throw Unsuited{"it has choices"};
    if (program.rule(r).bound > kLargestBound) throw Unsuited{"an aggregate's bound is over 2^24"};
  }
  if (!is_stratified(program)) throw Unsuited{"it has a disjunction or a loop through negation"};
}

SumCircuit certainty() {
  SumCircuit circuit;
  circuit.roots = {SumCircuit::kOne};
  return circuit;
}

}  // namespace

WorldPlans::WorldPlans(const WorldPrograms& programs)
    : task_(&programs.task),
      observations_(&programs.observations),
      purpose_(programs.purpose),
      budget_(programs.budget),
      plan_of_(programs.observations.size()),
      examples_(plan_of_.size()) {}

WorldPlans WorldPlans::exact(const WorldPrograms& programs) {
  WorldPlans plans(programs);
  Compiler compiler(programs.task, programs.budget);
  programs.for_each(
      [&](const Slice& program, const Examples& examples) { plans.add_exact(compiler, program, examples); });
  return plans;
}

WorldPlans WorldPlans::sampled(const WorldPrograms& programs) {
  WorldPlans plans(programs);
  programs.for_each(
      [&](const Slice& program, const Examples& examples) { plans.add_sampled(program, examples); });
  return plans;
}

void WorldPlans::add_exact(Compiler& compiler, const Slice& program, const Examples& examples) {
  const bool trains = purpose_ == Purpose::training;
  std::vector<std::size_t> numbers;
  Compiled compiled = compiler(
      program, trains ? question_for(program, examples, numbers) : Question::of_all_outputs(program));
  check_room(compiled.circuits);
  if (compiled.by_branching) size_.branching += std::ssize(compiled.circuits);
  if (!trains) return add_outputs(std::move(compiled.circuits[0]), program, examples);
  bounds_meet_ = bounds_meet_ && !compiled.has_decisions;
  add_likelihoods(std::move(compiled.circuits), examples, numbers, Reasoning::exact);
}

void WorldPlans::add_sampled(const Slice& program, const Examples& examples) {
  expect_sampleable(program.rules);
  const Specialized pure = purified(program);
  pure.append_task_atoms(atoms_);
  assign(examples, add_plan(compile(pure.rules, Sharing::subtrees), Use::sampling), {Reasoning::sampled});
  bounds_meet_ = false;
}

void WorldPlans::add_piecewise(const Slice& program, const Examples& examples) try {
  if (purpose_ == Purpose::answering) {
    searched_[static_cast<int>(plans_.size())] = program;
    assign(examples, add_circuit(certainty()), {Reasoning::piecewise});
  } else {
    if (program.has_odd_loop && !is_stratified(program.rules))
      throw Unsuited{"it has an odd loop through negation"};
    std::vector<std::size_t> numbers;
    std::vector<SumCircuit> circuits =
        compile_piecewise(*task_, program, question_for(program, examples, numbers), budget_);
    check_room(circuits);
    add_likelihoods(std::move(circuits), examples, numbers, Reasoning::piecewise);
  }
  bounds_meet_ = false;
} catch (const OverBudget& over) {
  throw Unsuited{"the budget of a piece is passed by " + over.cause};
}

void WorldPlans::leave_out(const Examples& examples) {
  assign(examples, add_circuit(certainty()), {.kind = Reasoning::fuzzy, .is_possible = false});
}

Question WorldPlans::question_for(const Slice& program, const Examples& examples,
                                  std::vector<std::size_t>& numbers) const {
  Question question;
  std::map<std::vector<Literal>, std::size_t> distinct;
  for (const int example : examples) {
    const auto [known, added] =
        distinct.try_emplace(program.observed(*task_, observations_->labels_of(example)), distinct.size());
    if (added) question.observations.push_back(known->first);
    numbers.push_back(known->second);
  }
  return question;
}

void WorldPlans::add_likelihoods(std::vector<SumCircuit> circuits, const Examples& examples,
                                 const std::vector<std::size_t>& numbers, Reasoning kind) {
  std::vector<int> variant_of;  // by observation
  std::vector<bool> is_possible;
  for (SumCircuit& circuit : circuits) {
    std::map<SumCircuit::Ref, int> variant_with;  // this root
    for (const SumCircuit::Ref root : std::exchange(circuit.roots, {})) {
      const auto [entry, added] = variant_with.try_emplace(root, variants_ + std::ssize(circuit.roots));
      // An impossible observation teaches nothing.
      if (added) circuit.roots.push_back(root == SumCircuit::kZero ? SumCircuit::kOne : root);
      variant_of.push_back(entry->second);
      is_possible.push_back(root != SumCircuit::kZero);
    }
    const int variants = static_cast<int>(circuit.roots.size());
    if (variants > 1) circuit.join_roots();
    add_circuit(std::exchange(circuit, {}), {}, variants);
  }
  for (std::size_t i = 0; i < examples.size(); ++i) {
    plan_of_[examples[i]] = variant_of[numbers[i]];
    examples_[examples[i]] = {kind, is_possible[numbers[i]]};
  }
}

void WorldPlans::add_outputs(SumCircuit bounds, const Slice& program, const Examples& examples) {
  std::vector<SumCircuit::Ref> roots;
  std::vector<Atom> outputs;
  auto root = bounds.roots.begin();
  for (const auto& [task_atom, output] : program.outputs) {
    const SumCircuit::Ref lower = *root++, upper = *root++;
    if (upper == SumCircuit::kZero) continue;
    bounds_meet_ = bounds_meet_ && lower == upper;
    roots.push_back(upper);
    outputs.push_back(task_atom);
  }
  roots.push_back(*root);
  if (bounds_meet_)
    bounds.roots = roots;
  else
    bounds = bounds.part_for(roots);
  assign(examples, add_circuit(bounds, outputs), {Reasoning::exact, roots.back() != SumCircuit::kZero});
}

void WorldPlans::check_room(const std::vector<SumCircuit>& circuits) const {
  std::int64_t edges = size_.edges;
  for (const SumCircuit& circuit : circuits) edges += circuit.edges();
  budget_.check_edges(edges, size_.circuits + std::ssize(circuits));
}

// The last root is the evidence, and `outputs` names the others.
int WorldPlans::add_circuit(const SumCircuit& circuit, const std::vector<Atom>& outputs, int variants) {
  if (budget_.stop()) throw Stopped{};
  Plan plan = circuit.plan();
  ++size_.circuits;
  size_.nodes += std::ssize(plan.nodes) - 1 - plan.atoms;
  size_.edges += std::ssize(plan.terms);
  size_.is_shared = size_.is_shared || variants > 1;
  const std::vector<const Slot*> slots = task_->all_slots();
  for (const auto [slot, outcome] : circuit.inputs())
    atoms_.push_back(slot == SumCircuit::kSwitches ? kFirstSwitch + outcome : (*slots[slot])[outcome]);
  atoms_.insert(atoms_.end(), outputs.begin(), outputs.end());
  atoms_.push_back(kViolation);
  return add_plan(std::move(plan), Use::weighing, variants);
}

int WorldPlans::add_plan(Plan plan, Use use, int variants) {
  plans_.emplace_back(std::move(plan)).use = use;
  variant_counts_.push_back(variants);
  return std::exchange(variants_, variants_ + variants);
}

void WorldPlans::assign(const Examples& examples, int variant, Example how) {
  for (const int example : examples) {
    plan_of_[example] = variant;
    examples_[example] = how;
  }
}

}  // namespace ndprop
