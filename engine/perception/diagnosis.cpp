#include "engine/perception/diagnosis.hpp"

#include <cmath>
#include <numbers>

#include "engine/random.hpp"
#include "engine/reasoner/sampled_reasoner.hpp"

namespace ndprop {
namespace {

// The examples with each setting and labels.
using ExampleKinds = std::map<std::pair<int, std::vector<int>>, std::vector<int>>;

ExampleKinds kinds_of(const Dataset& data) {
  ExampleKinds kinds;
  for (int example = 0; example < std::ssize(data.examples.setting); ++example) {
    const std::span<const int> labels = data.examples.labels_of(example);
    if (data.reasoner->is_possible(example))
      kinds[{data.examples.setting[example], {labels.begin(), labels.end()}}].push_back(example);
  }
  return kinds;
}

// The likelihood loss of guessing labels by their frequency in each setting. Infinite where labels repeat
// too rarely for that to mean anything, or never vary.
double label_entropy(const ExampleKinds& kinds) {
  constexpr double kLeastRepeats = 10;
  std::map<int, double> in_setting;
  double all = 0, sum = 0;
  for (const auto& [kind, examples] : kinds) {
    in_setting[kind.first] += static_cast<double>(examples.size());
    all += static_cast<double>(examples.size());
  }
  if (kinds.size() == in_setting.size() || all < kLeastRepeats * static_cast<double>(kinds.size()))
    return HUGE_VAL;
  for (const auto& [kind, examples] : kinds) {
    const auto count = static_cast<double>(examples.size());
    sum -= count * std::log(count / in_setting[kind.first]);
  }
  return sum / all;
}

// Every input read as the networks read the average one.
InputDegrees blinded(const Task& task, InputDegrees degrees) {
  for (std::size_t f = 0; f < degrees.size(); ++f) {
    std::vector<double> means(task.families[f].classes.size());
    const auto items = static_cast<double>(degrees[f].size()) / static_cast<double>(means.size());
    for (std::size_t i = 0; i < degrees[f].size(); ++i) means[i % means.size()] += degrees[f][i] / items;
    for (std::size_t i = 0; i < degrees[f].size(); ++i)
      degrees[f][i] = static_cast<float>(means[i % means.size()]);
  }
  return degrees;
}

// Every input read as its likeliest class alone.
InputDegrees made_certain(const Task& task, InputDegrees degrees) {
  for (std::size_t f = 0; f < degrees.size(); ++f) {
    const auto classes = std::ssize(task.families[f].classes);
    for (auto slot = degrees[f].begin(); slot != degrees[f].end(); slot += classes) {
      const auto likeliest = std::max_element(slot, slot + classes);
      std::fill(slot, slot + classes, 0.0F);
      *likeliest = 1;
    }
  }
  return degrees;
}

double mean_of(const std::vector<float>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

void compare_losses(Perceiver& perceiver, const Dataset& data, const ExampleKinds& kinds,
                    Diagnosis& diagnosis) {
  constexpr std::size_t kExamplesLookedAt = 1000;
  std::vector<int> examples = spread_over(data.examples.size(), kExamplesLookedAt);
  std::erase_if(examples, [&](int example) { return !data.reasoner->is_possible(example); });
  const InputDegrees degrees = perceiver.read(data, examples);
  const std::vector<float> losses = perceiver.losses(data, examples, degrees);
  diagnosis.loss = mean_of(losses);
  diagnosis.blind_loss = mean_of(perceiver.losses(data, examples, blinded(data.task, degrees)));
  // Certain readings fit or do not, so each loss is about 0, or large.
  const auto broken =
      std::ranges::count_if(perceiver.losses(data, examples, made_certain(data.task, degrees)),
                            [](float loss) { return loss > std::numbers::ln2; });
  diagnosis.broken_share = static_cast<double>(broken) / static_cast<double>(losses.size());
  const ReasonerSettings& reasoning = perceiver.recipe().reasoning;
  // Other losses are not likelihoods, and with choices those of all labels add up to more than 1.
  if (reasoning.kind == Reasoning::sampled ||
      (reasoning.kind == Reasoning::exact && data.reasoner->gives_probabilities()))
    diagnosis.blind_loss = std::min(diagnosis.blind_loss, label_entropy(kinds));
  if (reasoning.kind != Reasoning::sampled) return;
  const auto unfitted =
      std::ranges::count_if(losses, [&](float loss) { return found_no_world(loss, reasoning.samples); });
  diagnosis.unfitted_share = static_cast<double>(unfitted) / static_cast<double>(losses.size());
}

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

bool Diagnosis::learned_nothing() const {
  constexpr double kShareOfBlindLoss = 0.9, kNegligibleLoss = 1e-3;
  return loss + kNegligibleLoss > kShareOfBlindLoss * blind_loss;
}

Diagnosis diagnose(Perceiver& perceiver, const Dataset& data, const std::vector<Slice>& slices,
                   const Scores& test_scores) {
  constexpr std::int64_t kSmallBudget = 1 << 19;
  Device& device = perceiver.parameters().device();
  const ExampleKinds kinds = kinds_of(data);
  Diagnosis diagnosis;
  compare_losses(perceiver, data, kinds, diagnosis);
  const std::vector<int> examples = representatives(kinds);
  if (perceiver.recipe().reasoning.kind == Reasoning::exact) {
    look_for_renamings(device, data.task, *data.reasoner, examples, test_scores, diagnosis);
    return diagnosis;
  }
  Observations few;
  for (const int example : examples) {
    few.setting.push_back(data.examples.setting[example]);
    std::ranges::copy(data.examples.labels_of(example), std::back_inserter(few.labels));
  }
  try {
    const ExactReasoner exact(device, {data.task, few, slices, Purpose::training, {.nodes = kSmallBudget}});
    look_for_renamings(device, data.task, exact, first_integers(examples.size()), test_scores, diagnosis);
  } catch (const OverBudget&) {
    diagnosis.renaming.reset();  // not looked for
  }
  return diagnosis;
}

}  // namespace ndprop
