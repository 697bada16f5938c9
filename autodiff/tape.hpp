#pragma once
// Tensors, and reverse-mode differentiation.
#include <utility>
#include <vector>

#include "autodiff/arena.hpp"

namespace ndprop {

// A view of [rows][columns] floats on a device. Without `grad` it is a constant.
struct Tensor {
  float *data = nullptr, *grad = nullptr;
  int rows = 0, columns = 0;

  Size size() const { return Size{rows} * columns; }
};

inline constexpr int kAnyExtent = -1;

// Kernels trust their sizes, so each taped operation checks its operands with this first.
inline void expect_shape(const Tensor& tensor, Size rows, Size columns, const char* operand) {
  if ((rows == kAnyExtent || tensor.rows == rows) && (columns == kAnyExtent || tensor.columns == columns))
    return;
  const auto text = [](Size extent) {
    return extent == kAnyExtent ? std::string("any") : std::to_string(extent);
  };
  throw Error(concat(operand, " is ", tensor.rows, "×", tensor.columns, ", but ", text(rows), "×",
                     text(columns), " is needed"),
              Error::Kind::internal);
}

// The tape is a list of backward operations, run last to first.
// Its tensors live until reset().
class Tape {
 public:
  explicit Tape(Device& device) : device_(device), values_(device), grads_(device) {}

  Device& device() const { return device_; }
  bool recording() const { return recording_; }

  template <class T>
  T* temporary(Size count) {
    return values_.allocate<T>(count);
  }
  Tensor constant(int rows, int columns) {
    return {temporary<float>(Size{rows} * columns), nullptr, rows, columns};
  }
  // Has a gradient, unless recording is off.
  Tensor variable(int rows, int columns) {
    Tensor tensor = constant(rows, columns);
    if (recording_) tensor.grad = grads_.allocate<float>(tensor.size());
    return tensor;
  }
  Tensor zeroed(const Tensor& tensor) {
    if (tensor.size() > 0) device_.zero(tensor.data, tensor.size() * sizeof(float));
    return tensor;
  }

  std::vector<float> read(const Tensor& tensor) const {
    return download(device_, tensor.data, tensor.size());
  }

  void run(const Op& op) { device_.run(op); }
  void record(const Op& op) {
    if (recording_) steps_.push_back(op);
  }

  // The last thing recorded must be a loss, or something else that seeds a gradient.
  void backward() {
    grads_.zero();
    for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) device_.run(*step);
  }

  void reset() {
    steps_.clear();
    values_.reset();
    grads_.reset();
  }

 private:
  friend class NoGrad;
  Device& device_;
  Arena values_, grads_;
  std::vector<Op> steps_;
  bool recording_ = true;
};

// Nothing is recorded while one of these lives.
class NoGrad {
 public:
  explicit NoGrad(Tape& tape) : tape_(tape), was_(std::exchange(tape.recording_, false)) {}
  NoGrad(const NoGrad&) = delete;
  NoGrad& operator=(const NoGrad&) = delete;
  ~NoGrad() { tape_.recording_ = was_; }

 private:
  Tape& tape_;
  bool was_;
};

}  // namespace ndprop
