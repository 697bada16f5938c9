#pragma once
// A message policy at work on one program.
#include "engine/messages/message_policy.hpp"
#include "kernels/device.hpp"

namespace ndprop {

// The graph and the device must outlive it.
class MessageLanes {
 public:
  // A lane for each of the dials.
  MessageLanes(Device& device, const FactorGraph& graph, std::span<const Dials> dials, std::uint32_t key);

  // A lane that broke no factor in the last run begins afresh, and the others go on.
  void run(int iterations);
  int iterations() const { return op_.first_iteration; }
  int lanes() const { return lanes_; }

  // Of each lane's best rounding in the last run: the factors that it breaks, its iteration from 1, and the
  // atoms' values.
  int broken(int lane) const { return static_cast<int>(broken_[lane]); }
  int found_at(int lane) const;
  Model rounded(int lane);
  int best_lane() const;
  // The chance of each atom, as a lane now believes.
  std::vector<float> degrees(int lane) const;

  // The atoms' values that are known, as in Factors::pins.
  void set_pins(std::span<const float> pins) { pins_.write(pins); }

 private:
  Device& device_;
  int lanes_;  // the operation may have more, to fill its last block
  Buffer<Factor> factors_;
  Buffer<FactorBody> bodies_;
  Buffer<Link> links_;
  Buffer<float> weights_, pins_, knobs_, state_, results_;
  PassMessages op_{};
  std::vector<float> broken_, found_at_, rounded_;  // the last is fetched when it is needed
};

}  // namespace ndprop
