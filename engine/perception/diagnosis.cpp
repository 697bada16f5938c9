#include "engine/perception/diagnosis.hpp"

#include "engine/random.hpp"
#include "engine/reasoner/world_reasoner.hpp"

namespace ndprop {
namespace {

// One example of each of many kinds.
std::vector<int> representatives(const ExampleKinds& kinds) {
  constexpr std::size_t kMostKinds = 256;
  std::vector<int> firsts, chosen;
  for (const auto& [kind, examples] : kinds) firsts.push_back(examples[0]);
  std::ranges::sort(firsts);
  for (const int i : spread_over(firsts.size(), kMostKinds)) chosen.push_back(firsts[i]);
  return chosen;
}

void look_for_renamings(Device& device, const Task& task, const Reasoner& exact,
                        const std::vector<int>& examples, const Scores& scores, Diagnosis& diagnosis) {
  Symmetries symmetries(device, task, exact, examples);
  diagnosis.renaming = symmetries.any();
  if (diagnosis.renaming && !scores.confusions.empty())
    diagnosis.renamed_recognition = symmetries.best_recognition(scores.confusions);
  diagnosis.looked_at_all_renamings = !symmetries.was_cut_short();
}

}  // namespace

Diagnosis diagnose(Perceiver& perceiver, const Dataset& data, const std::vector<Slice>& slices,
                   const Scores& test_scores) {
  constexpr std::size_t kExamplesLookedAt = 1000, kSlotsLookedAt = 50'000;
  constexpr std::int64_t kSmallBudget = 1 << 19;
  Device& device = perceiver.parameters().device();
  Diagnosis diagnosis{measure_fit(perceiver, data, sample_of(data, kExamplesLookedAt, kSlotsLookedAt))};
  const std::vector<int> examples = representatives(kinds_of(data));
  if (const Reasoning kind = perceiver.recipe().reasoning.kind;
      kind == Reasoning::exact || kind == Reasoning::piecewise) {
    look_for_renamings(device, data.task, *data.reasoner, examples, test_scores, diagnosis);
    return diagnosis;
  }
  Observations few;
  for (const int example : examples) {
    few.setting.push_back(data.examples.setting[example]);
    std::ranges::copy(data.examples.labels_of(example), std::back_inserter(few.labels));
  }
  try {
    const WorldReasoner exact(
        device, WorldPlans::exact({data.task, few, slices, Purpose::training, {.nodes = kSmallBudget}}));
    look_for_renamings(device, data.task, exact, first_integers(examples.size()), test_scores, diagnosis);
  } catch (const OverBudget&) {
    diagnosis.renaming.reset();  // not looked for
  }
  return diagnosis;
}

}  // namespace ndprop
