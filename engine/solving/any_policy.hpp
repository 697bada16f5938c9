#pragma once
// A policy of either kind, ready to solve on a device.
#include "engine/messages/message_solver.hpp"

namespace ndprop {

struct AnyPolicy {
  AnyPolicy(Device& device, const TensorFile& file) : device(device) {
    if (MessagePolicy::is_in(file))
      messages = MessagePolicy::load(file);
    else
      recurrent = std::make_unique<Policy>(device, file);
  }
  TensorFile store() const { return messages ? messages->store() : recurrent->store(); }

  Device& device;
  // It has one of these.
  std::optional<MessagePolicy> messages;
  std::unique_ptr<Policy> recurrent;
};

// How a policy gets to work on a program.
struct PolicyUse {
  static constexpr int kUntilStopped = 1 << 30;  // iterations

  std::function<AnyPolicy&()> load{};  // called only when it is needed; it may be called again
  int lanes = Attempt{}.lanes, iterations = Attempt{}.iterations;
};

}  // namespace ndprop
