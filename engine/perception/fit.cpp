#include "engine/perception/fit.hpp"

#include <cmath>
#include <numbers>

#include "engine/random.hpp"

namespace ndprop {
namespace {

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
  for (std::size_t f = 0; f < task.read_families(); ++f) {
    std::vector<double> means(task.families[f].classes.size());
    const auto items = static_cast<double>(degrees[f].size()) / static_cast<double>(means.size());
    for (std::size_t i = 0; i < degrees[f].size(); ++i) means[i % means.size()] += degrees[f][i] / items;
    for (std::size_t i = 0; i < degrees[f].size(); ++i)
      degrees[f][i] = static_cast<float>(means[i % means.size()]);
  }
  return degrees;
}

}  // namespace

ExampleKinds kinds_of(const Dataset& data) {
  ExampleKinds kinds;
  for (int example = 0; example < std::ssize(data.examples.setting); ++example) {
    const std::span<const int> labels = data.examples.labels_of(example);
    if (data.reasoner->is_possible(example))
      kinds[{data.examples.setting[example], {labels.begin(), labels.end()}}].push_back(example);
  }
  return kinds;
}

InputDegrees made_certain(const Task& task, InputDegrees degrees) {
  for (std::size_t f = 0; f < task.read_families(); ++f) {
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

std::vector<int> sample_of(const Dataset& data, std::size_t examples, std::size_t slots) {
  constexpr std::size_t kFewest = 32;
  std::vector<int> possible = first_integers(data.examples.size()), sample;
  std::erase_if(possible, [&](int example) { return !data.reasoner->is_possible(example); });
  for (const int i : spread_over(possible.size(),
                                 std::min(examples, std::max(slots / data.task.all_slots().size(), kFewest))))
    sample.push_back(possible[i]);
  return sample;
}

Fit measure_fit(Perceiver& perceiver, const Dataset& data, const std::vector<int>& examples) {
  const InputDegrees degrees = perceiver.read(data, examples), certain = made_certain(data.task, degrees);
  const Perceiver::Judge judge = perceiver.judge(data, examples);
  const std::vector<float> losses = judge(degrees);
  Fit fit{.loss = mean_of(losses), .blind_loss = mean_of(judge(blinded(data.task, degrees)))};
  const auto count = static_cast<double>(examples.size());
  // Certain readings fit or do not, so each loss is about 0, or large.
  fit.broken_share = static_cast<double>(std::ranges::count_if(
                         judge(certain), [](float loss) { return loss > std::numbers::ln2; })) /
                     count;
  const InputDegrees uses = blinded(data.task, certain);
  for (std::size_t f = 0; f < data.task.read_families(); ++f) {
    const auto classes = std::ssize(data.task.families[f].classes);
    for (float& use : fit.uses.emplace_back(uses[f].begin(), uses[f].begin() + classes))
      use *= static_cast<float>(classes);
  }
  const ReasonerSettings& reasoning = perceiver.recipe().reasoning;
  // Other losses are not likelihoods, and with choices those of all labels add up to more than 1.
  if (reasoning.kind == Reasoning::sampled ||
      (reasoning.kind == Reasoning::exact && data.reasoner->gives_probabilities()))
    fit.blind_loss = std::min(fit.blind_loss, label_entropy(kinds_of(data)));
  for (std::size_t i = 0; i < examples.size(); ++i)
    if (data.reasoner->kind_of(examples[i]) == Reasoning::sampled &&
        found_no_world(losses[i], reasoning.samples))
      fit.unfitted_share += 1 / count;
  return fit;
}

bool Fit::learned_nothing() const {
  constexpr double kShareOfBlindLoss = 0.9, kNegligibleLoss = 1e-3;
  return loss + kNegligibleLoss > kShareOfBlindLoss * blind_loss;
}

}  // namespace ndprop
