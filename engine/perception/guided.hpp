#pragma once
// NDProp guided by evidence, for any program: a linear layer and a ReLU turn an example's numbers
// into the first hidden state of every atom in every lane. The evidence is advice, never a fact.
#include "engine/dprop/instance.hpp"
#include "engine/neural/ndprop.hpp"
#include "engine/training/trainer.hpp"

namespace ndprop {

// Rows of numbers, each with the true atom of every group.
struct Evidence {
  int features = 0;
  std::vector<float> numbers;  // [example][feature]
  std::vector<int> labels;     // [example][group], as in GroupLoss; may be empty for solving

  std::size_t size() const { return numbers.size() / features; }
};

// Evidence on a device.
class EvidenceData {
 public:
  EvidenceData(Device& device, const Evidence& evidence);
  Tensor input(Tape& tape, const Batch& batch) const;

  std::vector<int> plan_of;  // all 0
  Buffer<int> labels;

 private:
  int features_;
  Buffer<float> numbers_;
  Buffer<int> items_;
};

struct WeightedGroup {
  std::vector<Atom> atoms;
  GroupWeights weights;
};

class GuidedSolver {
 public:
  // The program must outlive the solver. With a `width`, the numbers first pass a hidden layer of that size.
  GuidedSolver(Device& device, const Program& program, const std::vector<WeightedGroup>& groups, int features,
               const NdpropSettings& ndprop, std::uint32_t seed, int width = 0);

  Parameters& parameters() { return parameters_; }
  // For the trainer. The solver and `data` must outlive it.
  Objective objective(const EvidenceData& data) const;
  enum class Reading {
    chosen_lane,  // rounded at ½, as in the paper
    every_lane    // then the others, also rounded by DProp, and so after each of as many iterations again
  };
  // For each example, the first rounded output that passes the stability check.
  std::vector<std::optional<Model>> solve(const EvidenceData& data, Reading reading);

 private:
  struct Weights {
    Weights(const ParameterView& parameters, bool has_mixer);
    std::optional<Layer> mixer;
    Layer guide;
    GruParameters gru;
  };
  static Start start(Tape& tape, const Weights& weights, const EvidenceData& data, const Batch& batch);
  void solve_batch(Lanes& lanes, std::span<const Placement> places, Reading reading,
                   std::vector<std::optional<Model>>& models);

  Instance instance_;
  PlanSet plans_;
  NdpropSettings ndprop_;
  bool has_mixer_;
  Parameters parameters_;
  Buffer<Member> members_;
  Buffer<GroupWeights> weights_;
  Tape tape_;
};

}  // namespace ndprop
