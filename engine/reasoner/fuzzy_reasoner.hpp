#pragma once
// The paper's reasoning: inputs are soft facts, which are propagated in a fuzzy logic, with NDProp's
// decisions where the settings ask for them.
#include "engine/neural/ndprop.hpp"
#include "engine/reasoner/ports.hpp"
#include "engine/task/specialize.hpp"

namespace ndprop {

struct FuzzySettings {
  // 0 iterations: no decisions, and the start's τ is the degree.
  NdpropSettings ndprop{.logic = Logic::product, .hidden = 8, .lanes = 2, .iterations = 1};
  bool likelihood = false;  // loss on the observed atom alone, not cross-entropy on its whole group
  bool balanced = true;     // in cross-entropy, the true atom weighs as much as all the false ones

  // Sum-product where that is exact for these programs, and decisions only where they are needed.
  static FuzzySettings tuned(const std::vector<Specialized>& programs);
  static FuzzySettings without_decisions();
};

// Subtrees are merged wherever that cannot change a degree.
Plan compile(const Specialized& program, Logic logic);

class FuzzyReasoner final : public Reasoner {
 public:
  // `programs` is by setting.
  FuzzyReasoner(Device& device, const Task& task, const Observations& observations,
                const std::vector<Specialized>& programs, const FuzzySettings& settings);

  Layout layout() const override { return {plans_, setting_}; }
  void add_loss(const Pass& pass, const LossSink& sink) const override;
  Tensor outputs(const Pass& pass) const override { return ports_.outputs(pass, degrees(pass)); }
  Reasoning kind_of(std::size_t /*example*/) const override { return Reasoning::fuzzy; }
  bool gives_probabilities() const override { return gives_probabilities_; }

 private:
  Tensor degrees(const Pass& pass) const;

  NdpropSettings ndprop_;
  std::vector<int> setting_;  // by example
  PlanSet plans_;
  Ports ports_;
  Buffer<int> labels_;
  Buffer<GroupWeights> weights_;
  bool gives_probabilities_;
};

}  // namespace ndprop
