#pragma once
// A program's learnt probabilities, as weights of a model.
//
// The heads of a rule and its having none share what the fixed probabilities leave, by a softmax. The logits
// are those of the program's values, plus a linear layer on a constant input. That input is large, so that a
// rate that suits the networks moves them far enough.
#include "autodiff/layers.hpp"
#include "engine/reasoner/chance_degrees.hpp"

namespace ndprop {

class LearntWeights {
 public:
  static constexpr const char* kName = "t(_)";  // which no network can have
  static void declare(std::vector<ParameterSpec>& specs, const std::vector<LearntProbability>& learnt);
  LearntWeights(Device& device, const std::vector<LearntProbability>& learnt);

  // [index][example]
  Tensor operator()(Tape& tape, const Layer& layer, int examples) const;
  std::vector<double> read(const Parameters& parameters) const;
  void write(const std::vector<double>& values, Parameters& parameters) const;

 private:
  std::vector<float> logits_of(const std::vector<double>& values) const;

  std::vector<LearntProbability> learnt_;
  std::vector<int> rows_;  // by index; rows are [head][rule], and the last head is none
  int rules_, heads_;
  Buffer<float> first_logits_;
  LinearMap shares_;
};

}  // namespace ndprop
