#pragma once
// How well a model does on examples with labels. All figures are percentages.
#include "engine/perception/perceiver.hpp"

namespace ndprop {

using Confusion = std::vector<std::vector<int>>;  // [true class][read class]

// Over the items whose class is known. `scores` is [item][class].
Confusion confusion(const std::vector<float>& scores, const std::vector<int>& classes,
                    std::size_t class_count);
double diagonal_percent(const Confusion& counts);

// The examples with every observed group right.
double answer_accuracy(const Predictions& predictions, const Observations& observations);

struct Scores {
  std::optional<double>
      inference{};  // examples answered right; without labels, read so as to break no constraint
  std::optional<double> recognition{};  // inputs read right: the mean over the networks with known classes
  std::map<std::size_t, Confusion> confusions{};  // by network
  double seconds = 0;                             // spent answering
};

Scores score_model(Perceiver& perceiver, const Dataset& data);

}  // namespace ndprop
