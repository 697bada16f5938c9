#pragma once
// Exact reasoning: each distinct example's program is compiled into a circuit over the inputs.
//
// upper(E) is the probability of the worlds with a stable model in which E holds. The loss is
// -log upper(all the example's labels), and an output is upper(atom) / upper(true).
#include <optional>

#include "engine/reasoner/ports.hpp"
#include "engine/reasoner/world_programs.hpp"

namespace ndprop {

struct CircuitSize {
  std::int64_t circuits = 0, nodes = 0, edges = 0;  // of all circuits together
  std::int64_t branching = 0;                       // of the circuits; the others are ordered diagrams
  bool is_shared = false;                           // one of them serves several labels
};

// Serves only the purpose that it was compiled for.
class ExactReasoner final : public Reasoner {
 public:
  // Throws OverBudget or Stopped.
  ExactReasoner(Device& device, const WorldPrograms& programs);

  Layout layout() const override { return {*plans_, plan_of_}; }
  void add_loss(const Pass& pass, const LossSink& sink) const override;
  Tensor outputs(const Pass& pass) const override;
  // Else some world may have models that differ in an output, and its degree is an upper bound.
  bool gives_probabilities() const override { return bounds_meet_; }
  bool is_possible(std::size_t example) const override { return possible_[example]; }

  const CircuitSize& size() const { return size_; }

 private:
  class Builder;
  void expect(Purpose purpose) const;

  Purpose purpose_;
  std::vector<int> plan_of_;
  std::vector<bool> possible_;  // by example
  bool bounds_meet_ = true;
  CircuitSize size_;
  std::optional<PlanSet> plans_;
  std::optional<Ports> ports_;
};

}  // namespace ndprop
