#pragma once
// Trains networks through a program, from a table of examples.
#include "engine/perception/diagnosis.hpp"
#include "frontends/workflows/reasoning.hpp"
#include "frontends/workflows/training/networks.hpp"

namespace ndprop {

struct ModelOptions : TrainingOptions {
  ReasoningOptions reasoning{};
  NetworkOptions networks{};
  int shift = -1, warp = -1, starts = 1;
  bool no_remedies = false;
  int threads = 0;                 // that decode pictures
  bool scores_each_epoch = false;  // on the test examples, for the history
  Peers peers{};
  std::function<void(const EpochReport&)> on_epoch{};
  std::function<void()> on_trained{};  // before the model is judged

  // Whether the run began before there were remedies. Its checkpoint has a digest of the program as gringo
  // grounds it, so its long sums must not be joined.
  bool resumes_older_run(const Limits& limits) const;
};

struct TrainingJob {
  BoundTable train;  // the run settles its networks
  std::optional<BoundTable> test{};
  bool balanced = true;  // see FuzzySettings
  int tuned_batch = 0;   // 0: one that suits the table
  int tuned_shift = -1;  // if not the recipe's
};

// There is no test table unless `test` has a path. It has the training table's columns, and by default its
// images.
TrainingJob read_job(std::vector<Source> program, const TableFiles& train, TableFiles test,
                     const ModelOptions& options, const Caller& caller);

struct TrainedModel {
  TensorFile file{};
  Reasoning reasoning{};
  std::map<Reasoning, int> counts{};  // of the training examples
  ModelHistory history{};
  Scores scores{};                                                // on the test examples
  std::vector<double> learnt{};                                   // the task's probabilities
  std::optional<double> log_likelihood{}, test_log_likelihood{};  // the mean, where there is no network
  Diagnosis diagnosis{};
  std::vector<std::string> warnings{};  // about the data and the result; the caller has heard them
};

ModelDescription description_of(const BoundTable& bound);

// Of several peers, only the first judges the model.
TrainedModel train_networks(Device& device, TrainingJob& job, const ModelOptions& options,
                            const Caller& caller);

}  // namespace ndprop
