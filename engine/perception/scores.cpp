#include "engine/perception/scores.hpp"

#include <numeric>

#include "engine/stopwatch.hpp"

namespace ndprop {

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
  scores.inference = answer_accuracy(perceiver.predict(data), data.examples);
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
