#pragma once
// Trains a model through the trainer, with its record of epochs and its files.
#include "engine/perception/model_file.hpp"
#include "engine/perception/scores.hpp"

namespace ndprop {

struct ModelRun {
  std::string out{};  // where the model goes, with a checkpoint beside it; empty: nowhere
  ModelDescription description{};
  const TensorFile* resume_from = nullptr;
  const Dataset* watched = nullptr;  // scored after each epoch, for the record alone
  TrainingCallbacks callbacks{};
  Peers peers{};
};

struct ModelHistory {
  double seconds = 0;  // in training steps
  // CSV, with a row for each epoch, those before a resumption too.
  std::string metrics = "epoch,loss,seconds,recognition,inference\n";
};

ModelHistory train_model(Perceiver& perceiver, const Dataset& data, const ModelRun& run = {});

}  // namespace ndprop
