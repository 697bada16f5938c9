#pragma once
// Asks a reasoner what some examples would lose under input degrees that are made on the host.
#include "engine/reasoner/reasoner.hpp"

namespace ndprop {

using InputDegrees = std::vector<std::vector<float>>;  // by family, [example][slot][class]

// Its arguments must outlive it.
class HostLosses {
 public:
  // `examples` is sorted. Degrees and losses list just these, in that order.
  HostLosses(Device& device, const Task& task, const Reasoner& reasoner, const std::vector<int>& examples,
             const GruParameters* policy = nullptr);
  std::vector<float> operator()(const InputDegrees& degrees);

 private:
  const Task& task_;
  const Reasoner& reasoner_;
  const GruParameters* policy_;
  Batches batches_;
  std::vector<std::size_t> positions_;  // among the examples, of each batch's in turn
  Tape tape_;
};

}  // namespace ndprop
