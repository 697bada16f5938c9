#pragma once
// The networks that read images or numbers into class probabilities. They know nothing of logic.
#include "autodiff/layers.hpp"
#include "engine/neural/architecture.hpp"

namespace ndprop {

struct NetworkSpec {
  std::string name;
  int features = 0;  // numbers in one input; 0 if that is an image
  std::vector<std::string> classes;
  int slots = 1;  // that one input fills

  Architecture design{};                   // by default LeNet on 28×28 grey, or the perceptron
  std::vector<float> mean{}, deviation{};  // by feature, if they are standardised

  Volume input() const {
    return design.input.value_or(features > 0 ? Volume{.channels = features} : kMnistShape);
  }
  std::string layers() const {
    return spelled_out(!design.layers.empty() ? design.layers : features > 0 ? "mlp" : "lenet", input());
  }
  // Throws, naming the network, if they do not fit its input and outputs.
  std::vector<LayerSpec> laid_out() const;
  // With nothing left to defaults.
  std::string text() const;
  // Whether either could stand in for the other in a task.
  bool does_the_job_of(const NetworkSpec& other) const {
    return name == other.name && features == other.features && classes == other.classes &&
           slots == other.slots;
  }
};

// A data set on the device: `features` numbers an item, or images if that is 0.
struct InputData {
  const std::uint8_t* pixels;
  const float* numbers;
  int features;
  int shift = 0, warp = 0;  // in pixels, and in percent
  std::uint32_t key = 0;
  Volume shape = kMnistShape;
};

Tensor gather_input(Tape& tape, const Slots& slots, const InputData& data);

// Parameters are named NAME.INDEX.weight and .bias, by the layer's index in a PyTorch Sequential.
class Network {
 public:
  Network(const ParameterView& parameters, const NetworkSpec& spec);
  static void declare(std::vector<ParameterSpec>& specs, const NetworkSpec& spec);

  // The last layer's values. While the tape records, dropout draws by `slots` and `key`.
  Tensor logits(Tape& tape, const Tensor& input, const Slots& slots, std::uint32_t key) const;
  // The probabilities [class][slot, example]. With `centres`, each class's logits have the mean 0.
  Tensor operator()(Tape& tape, const Slots& slots, const InputData& data, bool centres = false) const;

 private:
  // A layer, perhaps fused with those after it.
  struct Step {
    LayerSpec layer;
    Layer weights{};
    bool relu = false, pools = false;
    std::vector<Step> inner{};
  };
  static std::vector<Step> steps_for(const std::vector<LayerSpec>& layers, const ParameterView& parameters,
                                     const std::string& prefix);
  static Tensor run_step(const Step& step, Tape& tape, const Tensor& in, const Slots& slots,
                         std::uint32_t key);
  static Tensor run_steps(const std::vector<Step>& steps, Tape& tape, Tensor values, const Slots& slots,
                          std::uint32_t key);

  std::vector<Step> steps_;
  int slots_;
};

}  // namespace ndprop
