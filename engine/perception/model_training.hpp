#pragma once
// Trains a model through the trainer, from one seed or several, with its record of epochs and its files.
#include <cmath>

#include "engine/perception/model_file.hpp"
#include "engine/perception/scores.hpp"
#include "engine/remedies/remedies.hpp"

namespace ndprop {

struct FirstWeights {
  std::string network;
  TensorFile file;
};

struct ModelRun {
  std::string out{};  // where the model goes, with a checkpoint beside it; empty: nowhere
  ModelDescription description{};
  std::span<const FirstWeights> first_weights{};  // the others are drawn from the seed
  int starts = 1;                                 // from the recipe's seed and those after it
  const TensorFile* resume_from = nullptr;
  const Dataset* watched = nullptr;  // scored after each epoch, for the record alone
  TrainingCallbacks callbacks{};
  std::function<void(int start, std::uint32_t seed)> on_start{};
  Peers peers{};
  std::function<void(const std::string&)> on_try{}, on_remedy{};  // see Remedies
};

// Of the start that was kept.
struct ModelHistory {
  std::uint32_t seed = 0;
  double loss = 0;     // in its last epoch
  double seconds = 0;  // in the training steps of all starts
  Remedies::Record remedies{};
  // CSV, with a row for each epoch, those before a resumption too.
  std::string metrics = "epoch,loss,seconds,recognition,inference\n";

  struct EpochLoss {
    int epoch = 0;
    double loss = HUGE_VAL;
  };
  EpochLoss best_epoch() const;  // by `metrics`
};

// Leaves the perceiver with the weights of the start whose last epoch had the lowest training loss.
ModelHistory train_model(Perceiver& perceiver, const Dataset& data, const ModelRun& run = {});

}  // namespace ndprop
