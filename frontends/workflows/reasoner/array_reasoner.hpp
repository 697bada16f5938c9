#pragma once
// Takes a caller's own arrays through a reasoner. ndprop.h says what each call gives.
#include "engine/reasoner/chance_degrees.hpp"
#include "frontends/workflows/reasoner/observation_cache.hpp"

namespace ndprop {

struct ArrayReasonerOptions {
  std::vector<std::string> inputs, outputs;  // patterns
  ReasoningOptions reasoning;
  NdpropOptions ndprop;
  bool logits = false;
  std::int64_t cache_megabytes = 1024;
};

// Where gradients are added; any may be null.
struct ArrayGradients {
  float* const* inputs = nullptr;
  float* policy = nullptr;
};

// As ndprop_question.
struct ArrayQuestion {
  enum class Kind { log_probability, entropy, marginals, most_probable, samples };
  Kind kind;
  const float* const* world;
  std::size_t count;
  float* const* results;
  float* const* grad_inputs;

  bool has_one_result() const { return kind == Kind::log_probability || kind == Kind::entropy; }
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
  // True if an output has gained values.
  bool add_rules(const ArrayBatch& batch, const Caller& caller);
  void ask(const ArrayBatch& batch, const ArrayQuestion& question, const Caller& caller);

 private:
  using Body = std::function<void(const Pass&, const Share&)>;
  void run(ObservationCache& cache, const ArrayBatch& batch, ArrayGradients grads, const Caller& caller,
           const Body& body, bool needs_surprises = false);
  void answer(const ArrayBatch& batch, const ArrayQuestion& question, const Pass& pass, const Share& share);
  void search_worlds(const ArrayBatch& batch, float* const* worlds, const Caller& caller);
  void give_worlds(const Share& share, const std::vector<Tensor>& world, float* const* arrays,
                   std::size_t examples_before = 0);
  bool has_circuits() const {
    return setup_.settings.kind == Reasoning::exact || setup_.settings.kind == Reasoning::piecewise;
  }
  const char* why_no_world() const;
  [[noreturn]] static void refuse_impossible(int example);
  template <class Visit>
  void each_output(const Share& share, const Visit& visit) const;
  // Results in a GPU's memory are read only if the caller asks, as the host must wait for them.
  bool may_read(const ArrayBatch& batch) const { return setup_.device.is_host() || batch.check; }
  void check_outputs(const Share& share, const Tensor& rows, const Caller& caller);
  void check_losses(const Pass& pass, const Share& share, const ArrayBatch& batch, const Tensor& losses,
                    const Caller& caller);
  std::string why_loss_is_a_floor(const Pass& pass, const ArrayBatch& batch, const Share& share,
                                  std::size_t column, std::vector<float>& outputs);
  Tensor learnt_for(const ArrayBatch& batch, const Share& share);
  void check_learnt(const ArrayBatch& batch) const;
  void check_inputs(const ArrayBatch& batch) const;
  std::optional<GruParameters> policy_for(const float* weights, float* grads) const;

  ReasonerSetup setup_;
  Structures structures_;
  ChanceDegrees chances_{setup_.device, setup_.plain.task};
  Buffer<float> written_probabilities_;  // for a batch that brings none
  ObservationCache for_outputs_{setup_, structures_, ObservationCache::Role::outputs},
      for_likelihoods_{setup_, structures_, ObservationCache::Role::likelihoods},
      for_search_{setup_, structures_, ObservationCache::Role::search};
  // Of the calls that did not compile. The most probable worlds of a call with one come from the search.
  std::set<Structures::Number> hard_structures_;
  Tape tape_;
  std::optional<Parameters> policy_;
  std::vector<float> first_policy_;
};

}  // namespace ndprop
