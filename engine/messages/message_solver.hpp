#pragma once
// Looks for stable models with a message policy.
#include "engine/messages/message_lanes.hpp"
#include "engine/policy/policy.hpp"

namespace ndprop {

// What the well-founded start leaves open of a program, which must outlive this.
struct MessageInstance {
  explicit MessageInstance(const Program& program) : instance(program), graph(instance.residual.rules) {}

  // The stable model that a lane found in its last run, if it did.
  std::optional<Model> model_in(MessageLanes& lanes, int lane) {
    return lanes.broken(lane) == 0 ? instance.accept(lanes.rounded(lane)) : std::nullopt;
  }

  Instance instance;
  const FactorGraph graph;
};

// Between two looks at the lanes: enough to make a look cheap, and few, as a solved lane waits for the next.
inline constexpr int kIterationsInRun = 4;

struct MessageAttempt {
  int lanes = Attempt{}.lanes, iterations = Attempt{}.iterations;
  std::uint32_t key = 0;
  std::size_t most = 1;  // models
  Stop stop{};
  std::function<void(std::span<const float> degrees)> on_iteration{};  // of the first lane's open atoms
};

Outcome solve_by_messages(Device& device, const MessagePolicy& policy, MessageInstance& problem,
                          const MessageAttempt& attempt);

// Calls work(item, device) for each item, on all the device's threads.
void share_programs(Device& device, int count, const std::function<void(int, Device&)>& work);

// Each program by itself, with a key of its own.
std::vector<Outcome> solve_by_messages(Device& device, const MessagePolicy& policy,
                                       const std::vector<const Program*>& programs,
                                       const MessageAttempt& attempt);

}  // namespace ndprop
