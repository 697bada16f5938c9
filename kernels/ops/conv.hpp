#pragma once
// A convolution of any size, stride and padding.
#include "kernels/layout/volume.hpp"

namespace ndprop {

struct Conv {
  Sliding window;
  const float *in, *weight, *bias;  // weight is [filter][channel][y][x]
  bool relu;
  float* out;
};

struct ConvInputGrad {
  Sliding window;
  const float *weight, *grad_out;
  float* grad_in;
};

struct ConvWeightGrad {
  Sliding window;
  const float *in, *grad_out;
  float *grad_weight, *grad_bias;
};

}  // namespace ndprop
