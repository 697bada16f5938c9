#include "engine/reasoner/exact_reasoner.hpp"

#include <utility>

#include "engine/exact/compiler.hpp"

namespace ndprop {

// Gathers the circuits, and the task's atom for each of their atoms.
class ExactReasoner::Builder {
 public:
  Builder(ExactReasoner& reasoner, const WorldPrograms& programs)
      : reasoner_(reasoner),
        programs_(programs),
        slots_(programs.task.all_slots()),
        compiler_(programs.task, programs.budget) {}

  void add(const Slice& program, const std::vector<int>& examples) {
    if (programs_.purpose == Purpose::training)
      add_likelihoods(program, examples);
    else
      add_outputs(program, examples);
  }

  std::vector<Plan> plans;
  std::vector<int> variant_counts;  // by plan
  std::vector<Atom> atoms;

 private:
  Compiled compile(const Slice& program, const Question& question) {
    Compiled compiled = compiler_(program, question);
    if (compiled.by_branching) reasoner_.size_.branching += std::ssize(compiled.circuits);
    return compiled;
  }

  void add_likelihoods(const Slice& program, const std::vector<int>& examples) {
    Question question;
    std::map<std::vector<Literal>, std::size_t> distinct;
    std::vector<std::size_t> circuit_of;
    for (const int example : examples) {
      const auto [known, added] = distinct.try_emplace(
          program.observed(programs_.task, programs_.observations.labels_of(example)), distinct.size());
      if (added) question.observations.push_back(known->first);
      circuit_of.push_back(known->second);
    }
    Compiled compiled = compile(program, question);
    if (compiled.has_decisions) reasoner_.bounds_meet_ = false;
    std::vector<int> variant_of;  // by observation
    std::vector<bool> is_possible;
    for (SumCircuit& circuit : compiled.circuits) {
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
      add_plan(std::exchange(circuit, {}), {}, variants);
    }
    for (std::size_t i = 0; i < examples.size(); ++i) {
      reasoner_.plan_of_[examples[i]] = variant_of[circuit_of[i]];
      reasoner_.possible_[examples[i]] = is_possible[circuit_of[i]];
    }
  }

  void add_outputs(const Slice& program, const std::vector<int>& examples) {
    SumCircuit bounds = std::move(compile(program, Question::of_all_outputs(program)).circuits[0]);
    std::vector<SumCircuit::Ref> roots;
    std::vector<Atom> outputs;
    auto root = bounds.roots.begin();
    for (const auto& [task_atom, output] : program.outputs) {
      const SumCircuit::Ref lower = *root++, upper = *root++;
      if (upper == SumCircuit::kZero) continue;
      reasoner_.bounds_meet_ = reasoner_.bounds_meet_ && lower == upper;
      roots.push_back(upper);
      outputs.push_back(task_atom);
    }
    roots.push_back(*root);
    for (const int example : examples) {
      reasoner_.plan_of_[example] = variants_;
      reasoner_.possible_[example] = *root != SumCircuit::kZero;
    }
    if (reasoner_.bounds_meet_)
      bounds.roots = roots;
    else
      bounds = bounds.part_for(roots);
    add_plan(bounds, outputs, 1);
  }

  // The last root is the evidence, and `outputs` names the others.
  void add_plan(const SumCircuit& circuit, const std::vector<Atom>& outputs, int variants) {
    if (programs_.budget.stop()) throw Stopped{};
    const Plan& plan = plans.emplace_back(circuit.plan());
    CircuitSize& size = reasoner_.size_;
    ++size.circuits;
    size.nodes += std::ssize(plan.nodes) - 1 - plan.atoms;
    size.edges += std::ssize(plan.terms);
    size.is_shared = size.is_shared || variants > 1;
    programs_.budget.check_edges(size.edges, size.circuits);
    variant_counts.push_back(variants);
    variants_ += variants;
    for (const auto [slot, outcome] : circuit.inputs())
      atoms.push_back(slot == SumCircuit::kSwitches ? kFirstSwitch + outcome : (*slots_[slot])[outcome]);
    atoms.insert(atoms.end(), outputs.begin(), outputs.end());
    atoms.push_back(kViolation);
  }

  ExactReasoner& reasoner_;
  const WorldPrograms& programs_;
  std::vector<const Slot*> slots_;
  Compiler compiler_;
  int variants_ = 0;
};

ExactReasoner::ExactReasoner(Device& device, const WorldPrograms& programs)
    : purpose_(programs.purpose), plan_of_(programs.observations.size()), possible_(plan_of_.size()) {
  Builder builder(*this, programs);
  programs.for_each(
      [&](const Slice& program, const std::vector<int>& examples) { builder.add(program, examples); });
  plans_.emplace(device, std::move(builder.plans), builder.variant_counts);
  ports_.emplace(device, programs.task, builder.atoms);
}

void ExactReasoner::expect(Purpose purpose) const {
  if (purpose != purpose_)
    throw Error("these circuits were compiled for another purpose", Error::Kind::internal);
}

void ExactReasoner::add_loss(const Pass& pass, const LossSink& sink) const {
  expect(Purpose::training);
  add_weigh_loss(pass.tape, pass.batch, ports_->facts(pass), sink);
}

Tensor ExactReasoner::outputs(const Pass& pass) const {
  expect(Purpose::answering);
  return ports_->outputs(pass, weigh(pass.tape, pass.batch, ports_->facts(pass)));
}

}  // namespace ndprop
