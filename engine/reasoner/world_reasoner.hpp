#pragma once
// Runs the plans of exact, sampled and piecewise reasoning, in any mixture.
#include <optional>

#include "autodiff/questions.hpp"
#include "engine/reasoner/searched_outputs.hpp"
#include "engine/reasoner/world_plans.hpp"

namespace ndprop {

// An estimate from this many worlds is further than the result from the truth at most once in a hundred
// times (Hoeffding, 1963).
double sampling_error(double worlds);
// With this error an estimate says no more than a guess of one half would.
inline constexpr double kUselessError = 0.5;
// Whether a sampled loss says that no world fitted.
bool found_no_world(float loss, int samples);

// Serves only the purpose that its plans were made for. Only exact outputs have a gradient.
class WorldReasoner final : public Reasoner {
 public:
  // `samples` is for each sampled example, and is rounded up to whole words.
  WorldReasoner(Device& device, WorldPlans plans, int samples = 0);

  Layout layout() const override { return {plans_, plan_of_}; }
  void add_loss(const Pass& pass, const LossSink& sink) const override;
  Tensor outputs(const Pass& pass) const override;
  Reasoning kind_of(std::size_t example) const override { return examples_[example].kind; }
  // Else some world may have models that differ in an output, and its degree is an upper bound.
  bool gives_probabilities() const override { return bounds_meet_; }
  bool is_possible(std::size_t example) const override { return examples_[example].is_possible; }

  const CircuitSize& size() const { return size_; }
  int samples() const { return sampling_.words * kWorldsInWord; }
  // If all examples are exact, and the pass has surprises. Their labels are evidence.
  Questions questions(const Pass& pass) const;
  // If all examples are sampled: their outputs in the caller's own worlds, as DrawWorlds lays them out.
  Tensor outputs_in(const Pass& pass, const Word* worlds) const;

 private:
  void expect(Purpose purpose) const;
  Sampling sampling_for(const Pass& pass) const;

  Purpose purpose_;
  std::vector<int> plan_of_;
  std::vector<WorldPlans::Example> examples_;
  bool bounds_meet_, weighs_ = false, samples_ = false;
  CircuitSize size_;
  PlanSet plans_;
  Ports ports_;
  std::optional<SearchedOutputs> searched_;
  std::vector<FamilyShape> families_;
  Buffer<int> labels_;
  Sampling sampling_{};
};

}  // namespace ndprop
