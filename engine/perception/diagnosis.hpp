#pragma once
// Looks at a trained model for the ways in which training fails without an error.
#include "engine/perception/symmetry.hpp"

namespace ndprop {

struct Diagnosis {
  // Over a sample of the training examples: the mean loss, and the least that ignoring the inputs would give.
  double loss = 0, blind_loss = 0;
  double unfitted_share = 0;  // of those examples, with sampled reasoning: no drawn world fitted
  double broken_share = 0;    // of those examples: their likeliest readings do not give what they observe

  std::optional<Renaming> renaming{};           // of the classes, that leaves every label as it was
  std::optional<double> renamed_recognition{};  // under the best such renaming
  bool looked_at_all_renamings = true;

  bool learned_nothing() const;
};

// `slices` are those of the training data, and `test_scores` may be empty. Renamings are looked for only in
// tasks whose exact circuits are small, or were trained through.
Diagnosis diagnose(Perceiver& perceiver, const Dataset& data, const std::vector<Slice>& slices,
                   const Scores& test_scores);

}  // namespace ndprop
