#pragma once
// A program laid out for a message policy.
#include <array>

#include "engine/program/program.hpp"
#include "kernels/layout/factors.hpp"

namespace ndprop {

// Where a literal stands. Programs with like shares of these want like policies.
struct LinkKind {
  enum : int { alone, in_conjunction, in_constraint, weighted, count };
};

// Its models are the program's supported models, so one may still rest on a positive loop.
class FactorGraph {
 public:
  // Takes a normalized program without facts.
  explicit FactorGraph(const Program& rules);

  // As in kernels/layout/factors.hpp.
  int atoms, most_bodies = 0, most_links = 0;
  std::vector<Factor> factors;
  std::vector<FactorBody> bodies;
  std::vector<Link> links;
  std::vector<float> weights, pins;

  std::array<std::size_t, LinkKind::count> links_by_kind{};

 private:
  void add_factor(const Program& rules, int head, std::span<const std::uint32_t> own);
  void add_rule(const Rule& rule);
  void add_link(const Rule& rule, std::size_t position, int kind);
};

}  // namespace ndprop
