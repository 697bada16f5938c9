#pragma once
// The files of --report: a model's metrics by epoch, its learning curve and its confusion matrices.
#include "engine/perception/model_training.hpp"

namespace ndprop {

inline std::string confusion_path(const std::string& folder, const std::string& network) {
  return concat(folder, "/confusion-", network, ".svg");
}

void write_training_report(const std::string& folder, const Task& task, const ModelHistory& history,
                           const Scores& scores);

}  // namespace ndprop
