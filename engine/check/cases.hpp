#pragma once
// One list of small cases that reaches every operation. Tests and `ndprop selfcheck` run it.
#include <functional>
#include <memory>

#include "autodiff/tape.hpp"
#include "engine/plan/plan.hpp"
#include "engine/random.hpp"

namespace ndprop {

// The seeded inputs of a case, and whatever else must live while it runs.
class Workbench {
 public:
  // Shifts one number of one input, for finite differences.
  struct Nudge {
    std::size_t input, index;
    float amount;
  };
  Workbench(Device& device, const Nudge& nudge) : tape(device), nudge_(nudge) {}

  // Uniform values, with a gradient.
  Tensor input(int rows, int columns, double low = -1, double high = 1);

  template <class T, class... Arguments>
  T& keep(Arguments&&... arguments) {
    auto made = std::make_shared<T>(std::forward<Arguments>(arguments)...);
    kept_.push_back(made);
    return *made;
  }
  template <class T>
  T* upload(const std::vector<T>& values) {
    return keep<Buffer<T>>(tape.device(), values).data();
  }

  Tape tape;
  Random random{1};
  std::vector<Tensor> inputs;
  std::vector<std::vector<float>> first_values;  // of each input

 private:
  Nudge nudge_;
  std::vector<std::shared_ptr<void>> kept_;
};

struct Case {
  std::string name;
  // Returns the output. One without a gradient is a loss, written by the backward pass.
  std::function<Tensor(Workbench&)> run;
  bool differentiable = true;
  std::function<Tensor(Workbench&)> equal_to{};  // another way to the same output
};

std::vector<Case> all_cases();
void add_world_cases(std::vector<Case>& cases, int columns);
void add_wide_circuit_cases(std::vector<Case>& cases);
inline constexpr int kPairedInputs = 190, kPairVariants = 3;  // of those
void add_question_cases(std::vector<Case>& cases, int columns);
void add_message_cases(std::vector<Case>& cases);
void add_layer_cases(std::vector<Case>& cases, int columns);

// The windows of the layers' cases; with no `filters`, a pool's.
inline constexpr int kSampleFilters = 9;
Sliding sample_window(int variant, int filters, int columns);

// A circuit for Weigh. Its inputs are [slot][outcome], for the outcomes 0, 1 and 2, and its outputs are
// the weights of the sum `slots`, of one more, and of the first or one less.
Plan sum_circuit(int slots);

struct CaseResult {
  std::vector<float> output;
  std::vector<std::vector<float>> inputs, gradients;
  double objective = 0;  // what the gradients are of: a seeded weighted sum of the output, or the loss
};

CaseResult run_case(const std::function<Tensor(Workbench&)>& run, Device& device,
                    const Workbench::Nudge& nudge = {0, 0, 0});

// Describes the first value that is not within tolerance · (1 + |expected|), or is NaN; else "".
std::string first_difference(std::span<const float> actual, std::span<const float> expected,
                             double tolerance);

// Values and gradients on one device against another: "" if they agree.
std::string check_case(const Case& item, Device& device, Device& reference);

}  // namespace ndprop
