#include "engine/perception/scores.hpp"

#include <numeric>

#include "engine/perception/fit.hpp"
#include "engine/random.hpp"
#include "engine/stop.hpp"

namespace ndprop {

namespace {

// The examples whose likeliest readings, taken together, break no constraint. Under such readings a loss
// is 0 or large.
double constraint_accuracy(Perceiver& perceiver, const Dataset& data) {
  constexpr float kLossOfAnEvenChance = 0.69F;
  const std::vector<int> examples = first_integers(data.examples.size());
  const InputDegrees degrees = made_certain(data.task, perceiver.read(data, examples));
  const std::vector<float> losses = perceiver.judge(data, examples)(degrees);
  const auto right = std::ranges::count_if(
      examples, [&](int e) { return losses[e] < kLossOfAnEvenChance && data.reasoner->is_possible(e); });
  return 100 * static_cast<double>(right) / static_cast<double>(examples.size());
}

}  // namespace

Confusion confusion(const std::vector<float>& scores, const std::vector<int>& classes,
                    std::size_t class_count) {
  Confusion counts(class_count, std::vector<int>(class_count));
  for (std::size_t item = 0; item < classes.size(); ++item) {
    const float* own = scores.data() + item * class_count;
    if (classes[item] >= 0) ++counts[classes[item]][std::max_element(own, own + class_count) - own];
  }
  return counts;
}

double diagonal_percent(const Confusion& counts) {
  double right = 0, all = 0;
  for (std::size_t c = 0; c < counts.size(); ++c) {
    right += counts[c][c];
    all += std::accumulate(counts[c].begin(), counts[c].end(), 0);
  }
  return all > 0 ? 100 * right / all : 0;
}

double answer_accuracy(const Predictions& predictions, const Observations& observations) {
  const auto agrees = [](int label, const Answer& answer) {
    return label == kUnobserved || label == answer.value;
  };
  double right = 0;
  for (std::size_t example = 0; example < observations.size(); ++example) {
    const std::span<const int> labels = observations.labels_of(example);
    const Answer* answers = predictions.answers.data() + example * labels.size();
    right += std::equal(labels.begin(), labels.end(), answers, agrees) ? 1 : 0;
  }
  return 100 * right / static_cast<double>(observations.size());
}

Scores score_model(Perceiver& perceiver, const Dataset& data) {
  Scores scores;
  const Stopwatch watch;
  scores.inference = data.task.groups.empty() ? constraint_accuracy(perceiver, data)
                                              : answer_accuracy(perceiver.predict(data), data.examples);
  scores.seconds = watch.seconds();
  double sum = 0;
  for (std::size_t n = 0; n < data.examples.inputs.size(); ++n) {
    const NetworkInput& input = data.examples.inputs[n];
    if (std::ranges::all_of(input.classes, [](int c) { return c < 0; })) continue;
    scores.confusions[n] =
        confusion(perceiver.classify(n, input), input.classes, data.task.families[n].classes.size());
    sum += diagonal_percent(scores.confusions[n]);
    scores.recognition = sum / static_cast<double>(scores.confusions.size());
  }
  return scores;
}

}  // namespace ndprop
