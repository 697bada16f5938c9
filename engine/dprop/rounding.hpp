#pragma once
// From the degrees of a program's open atoms to a checked model.
#include "engine/dprop/dprop.hpp"
#include "engine/dprop/instance.hpp"

namespace ndprop {

// Both ways give nothing if their result fails the stability check. The instance must outlive this.
class Rounding {
 public:
  explicit Rounding(Instance& instance) : instance_(instance) {}

  // The atoms above ½ are true.
  std::optional<Model> at_half(std::span<const float> degrees);

  // Rounding each atom by itself fails as soon as one of them is on the wrong side of ½. DProp instead
  // decides the open atoms false in turn, the least believed first, and derives the rest. It never takes
  // anything back.
  std::optional<Model> by_dprop(std::span<const float> degrees);

 private:
  Instance& instance_;
  // What at_half checked last, and the result: neighbouring lanes often round alike.
  std::optional<Model> checked_, accepted_;
  std::optional<DProp> fresh_;  // made when first needed
};

}  // namespace ndprop
