#pragma once
// Takes some examples through a reasoner with input degrees that are made on the host.
#include <functional>

#include "engine/reasoner/reasoner.hpp"

namespace ndprop {

using InputDegrees = std::vector<std::vector<float>>;  // by family, [example][slot][class]

// Its arguments must outlive it.
class HostPasses {
 public:
  // `examples` is sorted. Degrees and losses list just these, in that order.
  HostPasses(Device& device, const Task& task, const Reasoner& reasoner, const std::vector<int>& examples,
             const GruParameters* policy = nullptr);
  // For each batch, with the position among the examples of each of its columns.
  using Visit = std::function<void(const Pass&, std::span<const std::size_t> positions)>;
  void run(const InputDegrees& degrees, const Visit& visit);

 protected:
  std::size_t size() const { return positions_.size(); }
  const Reasoner& reasoner() const { return reasoner_; }

 private:
  const Task& task_;
  const Reasoner& reasoner_;
  const GruParameters* policy_;
  Batches batches_;
  std::vector<std::size_t> positions_;  // among the examples, of each batch's in turn
  Tape tape_;
};

struct HostLosses : HostPasses {
  using HostPasses::HostPasses;
  std::vector<float> operator()(const InputDegrees& degrees);
};

}  // namespace ndprop
