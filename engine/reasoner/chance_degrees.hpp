#pragma once
// The degrees of a task's probabilistic rules. They are linear in its learnt probabilities.
#include "autodiff/tape.hpp"
#include "engine/task/task.hpp"

namespace ndprop {

// out = offsets + matrix · in, for each column, with its gradient. Results are kept within [0, 1].
class LinearMap {
 public:
  struct Entry {
    int row, column;
    float value;
  };
  LinearMap(Device& device, std::vector<Entry> entries, const std::vector<float>& offsets);
  Tensor operator()(Tape& tape, const Tensor& in) const;

 private:
  struct Matrix {
    Matrix(Device& device, std::vector<Entry> entries, bool is_transposed);
    SparseProduct times(int rows, const Tensor& in, const float* from, float* to) const;
    Buffer<int> rows, columns;
    Buffer<float> values;
  };
  Matrix forward_, backward_;
  Buffer<float> offsets_;
};

class ChanceDegrees {
 public:
  ChanceDegrees(Device& device, const Task& task);
  // From the learnt probabilities [index][example], for each of the task's last families [class][slot,
  // example].
  std::vector<Tensor> operator()(Tape& tape, const Tensor& learnt) const;

 private:
  struct Part {
    LinearMap map;
    int classes;
  };
  std::vector<Part> families_;
};

// The same for one instance, on the host.
std::vector<double> degrees_of(const Chance& chance, const std::vector<double>& learnt);

}  // namespace ndprop
