#pragma once
// How well a model fits a sample of its training examples.
#include "engine/perception/perceiver.hpp"

namespace ndprop {

struct Fit {
  double loss = 0, blind_loss = 0;  // the mean, and the least that ignoring the inputs would give
  double unfitted_share = 0;        // of the examples, with sampled reasoning: no drawn world fitted
  double broken_share = 0;          // of the examples: their likeliest readings do not give what they observe
  std::vector<std::vector<float>>
      uses{};  // [family][class]: how often it is the likeliest, over what is even

  bool learned_nothing() const;
};

// The examples with each setting and labels, of those that are possible.
using ExampleKinds = std::map<std::pair<int, std::vector<int>>, std::vector<int>>;
ExampleKinds kinds_of(const Dataset& data);

// Possible ones, evenly spaced: at most so many, and with about so many slots in all.
std::vector<int> sample_of(const Dataset& data, std::size_t examples, std::size_t slots = SIZE_MAX);
Fit measure_fit(Perceiver& perceiver, const Dataset& data, const std::vector<int>& examples);

// Every input read as its likeliest class alone.
InputDegrees made_certain(const Task& task, InputDegrees degrees);
double mean_of(const std::vector<float>& values);

}  // namespace ndprop
