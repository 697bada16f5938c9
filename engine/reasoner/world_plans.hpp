#pragma once
// The plans by which worlds are weighed, gathered program by program. Each may take another kind of
// reasoning.
//
// upper(E) is the probability of the worlds with a stable model in which E holds. The loss is
// -log upper(all the example's labels), and an output is upper(atom) / upper(true). Exact reasoning compiles
// those into circuits. Sampled reasoning estimates them, from worlds that each have at most one model, which
// propagation finds. Piecewise reasoning approximates the loss, and leaves the outputs to the search.
#include "engine/exact/compiler.hpp"
#include "engine/reasoner/ports.hpp"
#include "engine/reasoner/world_programs.hpp"

namespace ndprop {

// Thrown for a program that a kind of reasoning cannot take.
struct Unsuited {
  std::string cause;
};

struct CircuitSize {
  std::int64_t circuits = 0, nodes = 0, edges = 0;  // of all circuits together
  std::int64_t branching = 0;                       // of the circuits; the others are ordered diagrams
  bool is_shared = false;                           // one of them serves several labels
};

// Its methods throw Stopped. They add nothing if they throw OverBudget or Unsuited.
class WorldPlans {
 public:
  using Examples = std::vector<int>;
  // The task and the observations must outlive it.
  explicit WorldPlans(const WorldPrograms& programs);
  // With all the programs. The first throws OverBudget, and the second Unsuited.
  static WorldPlans exact(const WorldPrograms& programs);
  static WorldPlans sampled(const WorldPrograms& programs);

  void add_exact(Compiler& compiler, const Slice& program, const Examples& examples);
  void add_sampled(const Slice& program, const Examples& examples);
  void add_piecewise(const Slice& program, const Examples& examples);
  // They get no loss.
  void leave_out(const Examples& examples);

 private:
  friend class WorldReasoner;
  struct Example {
    Reasoning kind = Reasoning::exact;
    bool is_possible = true;
  };
  // With an observation for each distinct one, and in `numbers` which each example has.
  Question question_for(const Slice& program, const Examples& examples,
                        std::vector<std::size_t>& numbers) const;
  void add_likelihoods(std::vector<SumCircuit> circuits, const Examples& examples,
                       const std::vector<std::size_t>& numbers, Reasoning kind);
  void add_outputs(SumCircuit bounds, const Slice& program, const Examples& examples);
  void check_room(const std::vector<SumCircuit>& circuits) const;
  // These return the number of the plan's first variant.
  int add_circuit(const SumCircuit& circuit, const std::vector<Atom>& outputs = {}, int variants = 1);
  int add_plan(Plan plan, Use use, int variants = 1);
  void assign(const Examples& examples, int variant, Example how);

  const Task* task_;
  const Observations* observations_;
  Purpose purpose_;
  Budget budget_;

  std::vector<Plan> plans_;
  std::vector<int> variant_counts_;  // by plan
  int variants_ = 0;
  std::vector<Atom> atoms_;        // the task's, for each atom of each plan
  std::map<int, Slice> searched_;  // by plan: the program whose outputs the search finds
  std::vector<int> plan_of_;
  std::vector<Example> examples_;
  bool bounds_meet_ = true;
  CircuitSize size_;
};

}  // namespace ndprop
