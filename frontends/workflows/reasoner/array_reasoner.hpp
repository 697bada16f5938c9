#pragma once
// Takes a caller's own arrays through a reasoner. ndprop.h says what each call gives.
#include "frontends/workflows/reasoner/observation_cache.hpp"

namespace ndprop {

struct ArrayReasonerOptions {
  std::vector<std::string> inputs, outputs;  // patterns
  ReasoningOptions reasoning;
  NdpropOptions ndprop;
};

// Where gradients are added; any may be null.
struct ArrayGradients {
  float* const* inputs = nullptr;
  float* policy = nullptr;
};

class ArrayReasoner {
 public:
  ArrayReasoner(Device& device, const LoadedProgram& program, const ArrayReasonerOptions& options,
                const Caller& caller);

  const PortedTask& ports() const { return setup_.plain; }
  // NDProp's weights; none unless it makes decisions.
  const std::vector<float>& first_policy() const { return first_policy_; }

  void forward(const ArrayBatch& batch, float* const* outputs, const Caller& caller);
  void backward(const ArrayBatch& batch, const float* const* grad_outputs, ArrayGradients grads,
                const Caller& caller);
  void log_likelihood(const ArrayBatch& batch, float* logs, ArrayGradients grads, const Caller& caller);
  void prepare(const ArrayBatch& batch, const Caller& caller);

 private:
  template <class Body>
  void run(ObservationCache& cache, const ArrayBatch& batch, ArrayGradients grads, const Caller& caller,
           const Body& body);
  template <class Visit>
  void each_output(const Share& share, const Visit& visit) const;
  void check_inputs(const ArrayBatch& batch) const;
  std::optional<GruParameters> policy_for(const float* weights, float* grads) const;

  ReasonerSetup setup_;
  ObservationCache for_outputs_{setup_, Purpose::answering}, for_likelihoods_{setup_, Purpose::training};
  Tape tape_;
  std::optional<Parameters> policy_;
  std::vector<float> first_policy_;
};

}  // namespace ndprop
