#pragma once
// The step from input degrees to output degrees or a loss. A reasoner does not know who made the degrees.
#include "autodiff/worlds.hpp"
#include "engine/plan/batches.hpp"
#include "engine/task/task.hpp"

namespace ndprop {

enum class Reasoning { exact, sampled, fuzzy, piecewise };

// One batch on its way through a reasoner. All tensors list the examples as the batch does.
struct Pass {
  Tape& tape;
  const Batch& batch;
  std::span<const Tensor> inputs;         // by family: the probabilities [class][slot, example]
  std::uint32_t key = 0;                  // of all that is random
  const GruParameters* policy = nullptr;  // for NDProp's decisions, if there are any
  // Draws follow the number that the batch gives an example. If that is not its number among the
  // observations, these are the labels by the batch's numbers, as from labels_with_violation.
  const int* labels = nullptr;
  bool has_surprises = false;  // as its inputs, which only circuits take; see kernels/math/surprise.hpp
};

// Bound to a task and its examples' observations, on one device. Its calls put work on the pass's tape,
// so they run backward too, and several threads may make them at once.
class Reasoner {
 public:
  virtual ~Reasoner() = default;

  // A pass's batch must be laid out by this.
  virtual Layout layout() const = 0;

  // Records how badly each example's inputs fit its observations.
  virtual void add_loss(const Pass& pass, const LossSink& sink) const = 0;
  // [row][example]: the degree of each group's atoms in turn, then that to which constraints are broken.
  virtual Tensor outputs(const Pass& pass) const = 0;

  virtual Reasoning kind_of(std::size_t example) const = 0;
  // Whether the outputs are proved to be probabilities.
  virtual bool gives_probabilities() const = 0;
  // False if no inputs at all could meet the example's observations. It then has no loss.
  virtual bool is_possible(std::size_t /*example*/) const { return true; }
};

}  // namespace ndprop
