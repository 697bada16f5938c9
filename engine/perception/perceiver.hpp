#pragma once
// Networks that feed a program, trained through it.
#include <optional>

#include "engine/neural/ndprop.hpp"
#include "engine/neural/shards.hpp"
#include "engine/perception/dataset.hpp"

namespace ndprop {

struct Recipe {
  // 0 iterations: no decisions, and the start's τ is the degree.
  Reasoning reasoning{Logic::product, 8, 2, 1};
  Schedule schedule{};
  int shift = 0;            // pixels by which training images are moved
  bool likelihood = false;  // loss on the observed atom alone, not cross-entropy on its whole group
  bool balanced = true;     // in cross-entropy, the true atom weighs as much as all the false ones

  // For programs specialized so: sum-product where that is exact, decisions only where needed.
  static Recipe tuned(const std::vector<Specialized>& programs);
};

struct Answer {
  int value;  // the group's atom of highest degree; kNoneTrue if it has none, or its only one is below 1/2
  float degree;
};

struct Predictions {
  std::vector<Answer> answers;             // [example][group]
  std::vector<std::vector<float>> scores;  // by network, [example][slot][class]
  std::vector<float> violations;           // by example: the degree to which constraints are broken

  // The percentage of examples with every observed group right.
  double accuracy(const Examples& examples) const;
};

class Perceiver {
 public:
  Perceiver(Device& device, const std::vector<NetworkSpec>& networks, const Recipe& recipe);

  Parameters& parameters() { return parameters_; }
  const Recipe& recipe() const { return recipe_; }

  // Returns the mean loss.
  double train_epoch(const Dataset& data, int number, const Peers& peers = {}, const Progress& progress = {});
  void train(const Dataset& data, Epoch& epoch, const Shards::Around& around);

  Predictions predict(const Dataset& data);
  // [item][class] for every image or row of numbers in `input`.
  std::vector<float> classify(std::size_t network, const NetworkInput& input);

 private:
  // The model, with one place for its gradients.
  struct Replica {
    std::vector<Network> networks;
    std::optional<GruParameters> policy;
    std::vector<Tensor> scores;  // of the last forward pass
  };
  Replica replica(const ParameterView& parameters) const;
  Tensor degrees(Tape& tape, Replica& model, const Dataset& data, const Batch& batch,
                 std::uint32_t key) const;

  std::vector<NetworkSpec> specs_;
  Recipe recipe_;
  Parameters parameters_;
  Shards shards_;
  Tape tape_;  // for prediction
};

// counts[true class][read class], over the items whose class is known.
std::vector<std::vector<int>> confusion(const std::vector<float>& scores, const std::vector<int>& classes,
                                        std::size_t class_count);
double diagonal_percent(const std::vector<std::vector<int>>& counts);

}  // namespace ndprop
