#include "engine/messages/message_lanes.hpp"

#include <algorithm>
#include <cmath>

namespace ndprop {

MessageLanes::MessageLanes(Device& device, const FactorGraph& graph, std::span<const Dials> dials,
                           std::uint32_t key)
    : device_(device),
      lanes_(static_cast<int>(dials.size())),
      factors_(device, graph.factors),
      bodies_(device, graph.bodies),
      links_(device, graph.links),
      weights_(device, graph.weights),
      pins_(device, graph.pins) {
  constexpr int kBlock = PassMessages::kBlock;
  op_.graph = {.atoms = graph.atoms,
               .count = static_cast<int>(graph.factors.size() - 1),
               .link_count = static_cast<int>(graph.links.size()),
               .most_bodies = graph.most_bodies,
               .most_links = graph.most_links,
               .factors = factors_.data(),
               .bodies = bodies_.data(),
               .links = links_.data(),
               .weights = weights_.data(),
               .pins = pins_.data()};
  op_.key = key;
  op_.lanes = (lanes_ + kBlock - 1) / kBlock * kBlock;
  const Size padded = op_.lanes;
  std::vector<float> knobs(Knob::count * padded);
  for (int lane = 0; lane < padded; ++lane) {
    const auto own = knobs_for(dials[lane % lanes_]);
    for (int knob = 0; knob < Knob::count; ++knob) knobs[knob * padded + lane] = own[knob];
  }
  knobs_ = Buffer<float>(device, knobs);
  state_ = Buffer<float>::zeros(device, op_.rows() * padded);
  results_ = Buffer<float>::zeros(device, (Size{graph.atoms} + 2) * padded);
  op_.knobs = knobs_.data();
  op_.state = state_.data();
  op_.broken = results_.data();
  op_.found_at = op_.broken + padded;
  op_.rounded = op_.found_at + padded;
}

void MessageLanes::run(int iterations) {
  op_.iterations = iterations;
  device_.run(op_);
  op_.first_iteration += iterations;
  broken_ = download(device_, op_.broken, op_.lanes);
  found_at_ = download(device_, op_.found_at, op_.lanes);
  rounded_.clear();
  op_.any_is_solved = std::ranges::count(broken_, 0.0F) > 0;
}

int MessageLanes::found_at(int lane) const {
  return op_.first_iteration - op_.iterations + static_cast<int>(found_at_[lane]);
}

int MessageLanes::best_lane() const {
  return static_cast<int>(std::min_element(broken_.begin(), broken_.begin() + lanes_) - broken_.begin());
}

Model MessageLanes::rounded(int lane) {
  if (rounded_.empty()) rounded_ = download(device_, op_.rounded, Size{op_.graph.atoms} * op_.lanes);
  Model values(op_.graph.atoms);
  for (std::size_t atom = 0; atom < values.size(); ++atom)
    values[atom] = rounded_[atom * op_.lanes + lane] > 0 ? 1 : 0;
  return values;
}

std::vector<float> MessageLanes::degrees(int lane) const {
  constexpr Size kBlock = PassMessages::kBlock, kPitch = PassMessages::kAtomRows * kBlock;
  const std::vector<float> rows =
      download(device_, op_.state + lane / kBlock * op_.rows() * kBlock, op_.graph.atoms * kPitch);
  std::vector<float> chances;
  for (int atom = 0; atom < op_.graph.atoms; ++atom)
    chances.push_back(1 /
                      (1 + std::exp2(-rows[atom * kPitch + PassMessages::kBelief * kBlock + lane % kBlock])));
  return chances;
}

}  // namespace ndprop
