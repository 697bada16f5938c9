#include "engine/dprop/rounding.hpp"

#include <algorithm>

#include "engine/random.hpp"

namespace ndprop {

std::optional<Model> Rounding::at_half(std::span<const float> degrees) {
  Model decided(degrees.size());
  std::ranges::transform(degrees, decided.begin(), [](float degree) { return degree > 0.5F ? 1 : 0; });
  if (decided != checked_) {
    accepted_ = instance_.accept(decided);
    checked_ = std::move(decided);
  }
  return accepted_;
}

std::optional<Model> Rounding::by_dprop(std::span<const float> degrees) {
  if (!fresh_) fresh_.emplace(instance_.open.rules, instance_.uses());
  DProp run = *fresh_;
  std::vector<int> order = first_integers(degrees.size());
  std::ranges::stable_sort(order, {}, [&](int atom) { return degrees[atom]; });
  for (const Atom atom : order) {
    if (!run.truth()[atom]) run.decide({&atom, 1});
    if (run.failed()) return std::nullopt;
  }
  return instance_.accept(run.truth());
}

}  // namespace ndprop
