#pragma once
// A model: a network for each family of a task's inputs, and NDProp's policy if it makes decisions.
#include <optional>

#include "engine/perception/dataset.hpp"
#include "engine/perception/learnt_weights.hpp"
#include "engine/reasoner/choice.hpp"
#include "engine/reasoner/host_losses.hpp"
#include "engine/training/trainer.hpp"

namespace ndprop {

// How a model is trained. The defaults are the paper's.
struct Recipe {
  ReasonerSettings reasoning{};
  Schedule schedule{};
  int shift = 0;  // pixels by which training images are moved
  int warp = 0;   // percent by which they are turned, stretched and sheared

  // A sum of n readings moves n times as far when they all shift together as when one does. For large n that
  // common shift is nearly all of the gradient, and its noise drives a network to ignore its input. So each
  // class's logits are given the mean 0 in each training batch, and after an epoch the last biases are set to
  // do the same.
  bool centres = false;

  // For a training that stalls; see remedies.hpp. A run from before there were any goes on as it began.
  enum class Remedy { off, on, unknown };
  Remedy remedies = Remedy::off;

  static Recipe tuned(const ReasonerSettings& reasoning, std::span<const NetworkSpec> networks = {});
};

using Renaming = std::vector<std::vector<int>>;  // [family][class]: its new class

struct Answer {
  int value =
      kNoneTrue;  // the group's atom of highest degree; none if all are 0, or its only one is below 1/2
  float degree = 0;
};

struct Predictions {
  std::vector<Answer> answers;  // [example][group]
  InputDegrees scores;
  std::vector<float> violations;  // by example: the degree to which constraints are broken
};

class Perceiver {
 public:
  Perceiver(Device& device, const std::vector<NetworkSpec>& networks, const Recipe& recipe,
            const std::vector<LearntProbability>& learnt = {});

  Parameters& parameters() { return parameters_; }
  const Recipe& recipe() const { return recipe_; }
  const std::vector<NetworkSpec>& networks() const { return specs_; }

  // The program's learnt probabilities.
  std::vector<double> learnt() const { return learnt_ ? learnt_->read(parameters_) : std::vector<double>(); }
  void set_learnt(const std::vector<double>& values) {
    if (learnt_) learnt_->write(values, parameters_);
  }

  // For the trainer. The perceiver and `data` must outlive it. `spread` is the weight of SpreadGrad beside an
  // example's loss.
  Objective objective(const Dataset& data, float spread = 0);

  Predictions predict(const Dataset& data);
  // What the networks make of some examples, which must be sorted; and what those would lose under any
  // degrees.
  InputDegrees read(const Dataset& data, const std::vector<int>& examples);
  using Judge = std::function<std::vector<float>(const InputDegrees&)>;
  Judge judge(const Dataset& data, const std::vector<int>& examples);
  // Makes a network say of each class what it said of that class's source, with Adam's state to match. Its
  // last layer must be linear.
  void copy_classes(std::size_t network, const std::vector<int>& sources);
  bool can_rename(std::size_t network) const;
  // [item][class] for every image or row of numbers in `input`.
  std::vector<float> classify(std::size_t network, const NetworkInput& input);

 private:
  void centre_biases(const Dataset& data);
  Layer last_layer(std::size_t network);
  // The model, with one place for its gradients.
  struct Replica {
    std::vector<Network> networks;
    std::optional<GruParameters> policy;
    std::vector<Tensor> scores;
    Layer learnt{};  // of the last forward pass
  };
  Replica replica(const ParameterView& parameters) const;
  // Runs the networks. The pass is valid until the replica's next.
  Pass perceive(Tape& tape, Replica& model, const Dataset& data, const Batch& batch, std::uint32_t key) const;

  // As read(). `also` is given each batch's pass and examples.
  using PassVisitor = std::function<void(const Pass&, std::span<const Placement>)>;
  InputDegrees read_batches(const Dataset& data, const std::vector<int>& examples, const PassVisitor& also);

  std::vector<NetworkSpec> specs_;
  Recipe recipe_;
  Parameters parameters_;
  std::optional<LearntWeights> learnt_;
  Tape tape_;  // for prediction
};

}  // namespace ndprop
