#pragma once
// A second way to propagate, for tests and benchmarks.
#include "engine/program/program.hpp"
#include "kernels/device.hpp"

namespace ndprop {

// Łukasiewicz propagation as sparse matrix products: the yardstick for the fused kernel.
// Takes normal rules without repeats. Degrees are [atom][column].
class UnfusedLukasiewicz {
 public:
  UnfusedLukasiewicz(Device& device, const Program& pure, int columns);
  // Applies C `steps` times, from τ = 0.
  void run(const float* falsity, const float* facts, float* truth, int steps);

 private:
  struct Matrix {
    Buffer<int> rows, columns;
    Buffer<float> values;
  };
  void multiply(const Matrix& matrix, int rows, int depth, const float* in, float* out);

  Device& device_;
  int atoms_, rules_, columns_;
  Matrix positive_, negative_, heads_;
  Buffer<float> offsets_, supports_;
};

}  // namespace ndprop
