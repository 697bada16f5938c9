#pragma once
// The one training loop: epochs, shards, peers and checkpoints. It does not know what it trains, and
// prints nothing.
#include "engine/stop.hpp"
#include "engine/training/checkpoint.hpp"
#include "engine/training/shards.hpp"

namespace ndprop {

// What is to be minimised.
struct Objective {
  Layout layout;
  std::size_t epoch_size;  // examples
  Bind bind;
  int shard_unit = Shards::kDefaultUnit;
  // May reorder a step's examples, or replace them with others.
  std::function<void(int epoch, std::vector<int>& examples)> arrange{};
  // On every peer, before the epoch is reported or saved. It may change the parameters. Epochs count from 1.
  std::function<void(int epoch)> after_epoch{};
  std::function<void()> before_epoch{};  // on every peer, once a checkpoint has been read
};

struct StepReport {
  int epoch, epochs;           // from 1
  double examples, remaining;  // taken so far by this call of train(), and still to take
};

struct EpochReport {
  int epoch, epochs;  // from 1
  double loss;        // the mean
  double seconds;     // of its steps
};

// Each may be empty. Of several peers, only the first hears of steps and epochs.
struct TrainingCallbacks {
  std::function<void(const StepReport&)> on_step{};
  std::function<void(const EpochReport&)> on_epoch{};  // before its checkpoint is written
  std::function<void(int epoch)> on_checkpoint{};      // after that
  Stop stop{};                                         // asked before each step; training then throws Stopped
  // Is given each step to run, so that it can measure it. `losses` is the device memory that the step adds
  // to.
  std::function<void(std::size_t step, float* losses, const std::function<void()>& run)> around_step{};
};

struct Checkpointing {
  std::string path{};  // empty: none is written
  RunSettings settings{};
  std::function<TensorFile()> contents{};   // the model as it is; the trainer adds its own state
  int every = 1;                            // epochs; the last one always gets a checkpoint
  const TensorFile* resume_from = nullptr;  // refused unless it has the same settings

  bool is_due(int epoch, int epochs) const { return epoch % every == 0 || epoch == epochs; }
};

struct TrainingSummary {
  int epochs = 0;      // that this call made
  double seconds = 0;  // in their steps
  double loss = 0;     // of the last
};

TrainingSummary train(Parameters& parameters, const Objective& objective, const Schedule& schedule,
                      const TrainingCallbacks& callbacks = {}, const Checkpointing& checkpointing = {},
                      const Peers& peers = {});

}  // namespace ndprop
