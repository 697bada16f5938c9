#include "engine/reasoner/exact_reasoner.hpp"

#include <array>

#include "engine/exact/circuits.hpp"

namespace ndprop {

// Gathers the circuits, and the task's atom for each of their atoms.
class ExactReasoner::Builder {
 public:
  using Edge = Diagrams::Edge;
  Builder(ExactReasoner& reasoner, const WorldPrograms& programs)
      : reasoner_(reasoner),
        programs_(programs),
        slots_(programs.task.all_slots()),
        compiler_(programs.task, programs.budget) {}

  void add(const Slice& program, const std::vector<int>& examples) {
    const std::unique_ptr<CompiledProgram> compiled = compiler_(program);
    if (programs_.purpose == Purpose::training && compiled->has_decisions()) reasoner_.bounds_meet_ = false;
    try {
      if (programs_.purpose == Purpose::training)
        add_likelihoods(*compiled, program, examples);
      else
        add_outputs(*compiled, program, examples);
    } catch (const OverBudget& over) {
      if (!over.cause.empty()) throw;
      throw OverBudget{
          programs_.purpose == Purpose::training ? "an example's labels together" : "the outputs",
          over.limit};
    }
  }

  std::vector<Plan> plans;
  std::vector<Atom> atoms;

 private:
  void add_likelihoods(CompiledProgram& compiled, const Slice& program, const std::vector<int>& examples) {
    struct Case {
      int plan;
      bool possible;
    };
    std::map<std::vector<Literal>, Case> cases;
    for (const int example : examples) {
      const auto [known, added] =
          cases.try_emplace(program.observed(programs_.task, programs_.observations.labels_of(example)));
      if (added) {
        compiled.diagrams().tidy();
        const Edge fits = compiled.possible(known->first);
        const bool possible = fits != Diagrams::kNever;
        known->second = {add_circuit(compiled, {possible ? fits : Diagrams::kAlways}, {}), possible};
      }
      reasoner_.plan_of_[example] = known->second.plan;
      reasoner_.possible_[example] = known->second.possible;
    }
  }

  void add_outputs(CompiledProgram& compiled, const Slice& program, const std::vector<int>& examples) {
    std::vector<Edge> roots;
    std::vector<Atom> outputs;
    for (const auto& [task_atom, output] : program.outputs) {
      const Edge upper = compiled.possible(std::array{positive(output.atom)});
      if (upper == Diagrams::kNever) continue;
      reasoner_.bounds_meet_ = reasoner_.bounds_meet_ && compiled.certain(output.atom) == upper;
      roots.push_back(upper);
      outputs.push_back(task_atom);
    }
    roots.push_back(compiled.possible({}));
    const int plan = add_circuit(compiled, roots, outputs);
    for (const int example : examples) {
      reasoner_.plan_of_[example] = plan;
      reasoner_.possible_[example] = roots.back() != Diagrams::kNever;
    }
  }

  // The last root is the evidence, and `outputs` names the others.
  int add_circuit(CompiledProgram& compiled, const std::vector<Edge>& roots,
                  const std::vector<Atom>& outputs) {
    ExactCircuit circuit = circuit_of(compiled, roots, slots_);
    CircuitSize& size = reasoner_.size_;
    ++size.circuits;
    size.nodes += std::ssize(circuit.plan.nodes) - 1 - circuit.plan.atoms;
    size.edges += std::ssize(circuit.plan.terms);
    if (size.edges > 2 * programs_.budget.nodes)
      throw OverBudget{concat("the circuits of ", size.circuits, " distinct examples")};
    atoms.insert(atoms.end(), circuit.inputs.begin(), circuit.inputs.end());
    atoms.insert(atoms.end(), outputs.begin(), outputs.end());
    atoms.push_back(kViolation);
    plans.push_back(std::move(circuit.plan));
    return static_cast<int>(plans.size()) - 1;
  }

  ExactReasoner& reasoner_;
  const WorldPrograms& programs_;
  std::vector<const Slot*> slots_;
  Compiler compiler_;
};

ExactReasoner::ExactReasoner(Device& device, const WorldPrograms& programs)
    : purpose_(programs.purpose), plan_of_(programs.observations.size()), possible_(plan_of_.size()) {
  Builder builder(*this, programs);
  programs.for_each(
      [&](const Slice& program, const std::vector<int>& examples) { builder.add(program, examples); });
  plans_.emplace(device, std::move(builder.plans));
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
