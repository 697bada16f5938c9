#pragma once
// Estimates what exact reasoning would give, from worlds drawn at random. Each world must have at most
// one model, which propagation finds: the programs must be stratified, and have no choices.
#include <optional>

#include "engine/reasoner/ports.hpp"
#include "engine/reasoner/world_programs.hpp"

namespace ndprop {

// Thrown for a program that cannot be sampled.
struct NotSampleable {
  std::string cause;
};

// An estimate from this many worlds is further than the result from the truth at most once in a hundred
// times (Hoeffding, 1963).
double sampling_error(double worlds);
// With this error an estimate says no more than a guess of one half would.
inline constexpr double kUselessError = 0.5;

// Serves only the purpose that it was made for. Its outputs have no gradient.
class SampledReasoner final : public Reasoner {
 public:
  // `samples` is for each example, and is rounded up to whole words. Throws NotSampleable or Stopped.
  SampledReasoner(Device& device, const WorldPrograms& programs, int samples);

  Layout layout() const override { return {*plans_, plan_of_}; }
  void add_loss(const Pass& pass, const LossSink& sink) const override;
  Tensor outputs(const Pass& pass) const override;
  bool gives_probabilities() const override { return false; }

  int samples() const { return sampling_.words * kWorldsInWord; }

 private:
  RunWorlds worlds_for(const Pass& pass) const;

  std::vector<int> plan_of_;
  std::optional<PlanSet> plans_;
  std::optional<Ports> ports_;
  std::vector<FamilyShape> families_;
  Buffer<int> labels_;
  Sampling sampling_{};
};

// Whether a sampled loss says that no world fitted.
bool found_no_world(float loss, int samples);

}  // namespace ndprop
