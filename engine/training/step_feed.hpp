#pragma once
// Makes the steps of an epoch look alike to the host, so that one recording serves for all.
//
// What differs between steps is their batch and Adam's rates. These go to the device for the whole epoch,
// and a step starts by copying its own to one fixed place. Its kernels see a batch as large as the epoch's
// largest: spare parts have no examples, and spare cells belong to no example.
#include "engine/plan/batches.hpp"

namespace ndprop {

class StepFeed {
 public:
  // How many of the first batches can be fed. They must have as many examples; and the same parts, if a
  // circuit is so large that its launches are planned on the host.
  static std::size_t steps_alike(const Batches& batches);

  // For a step with each of the rates. `batches` must outlive it.
  StepFeed(Device& device, const Batches& batches, std::span<const AdamRates> rates);

  // Makes these two the next step's.
  NextRecord advance() const;
  const Batch& batch() const { return batch_; }
  const AdamRates* rates() const { return reinterpret_cast<const AdamRates*>(current_.data()); }

 private:
  Batch batch_;
  Buffer<std::uint32_t> records_, taken_, current_;
};

}  // namespace ndprop
