#pragma once
// Looks at a trained model for the ways in which training fails without an error.
#include "engine/perception/fit.hpp"
#include "engine/perception/symmetry.hpp"

namespace ndprop {

struct Diagnosis : Fit {
  std::optional<Renaming> renaming{};           // of the classes, that leaves every label as it was
  std::optional<double> renamed_recognition{};  // under the best such renaming
  bool looked_at_all_renamings = true;
};

// `slices` are those of the training data, and `test_scores` may be empty. Renamings are looked for only in
// tasks whose exact circuits are small, or were trained through.
Diagnosis diagnose(Perceiver& perceiver, const Dataset& data, const std::vector<Slice>& slices,
                   const Scores& test_scores);

}  // namespace ndprop
