#pragma once
// Small programs for the shared case list.
#include <algorithm>

#include "engine/program/program.hpp"
#include "engine/random.hpp"

namespace ndprop {

struct ProgramShape {
  int atoms = 9, rules = 14;
  int heads = 0;  // if not 0, only the last few atoms have rules
  int hubs = 0;   // if not 0, each body also denies one of the first few atoms
  bool stratified = false, acyclic = false, weighted = false;
  int seed = 3;
};

// Seeded normal rules with bodies of one to four literals.
inline Program sample_program(const ProgramShape& shape) {
  Random random(shape.seed);
  Program program;
  program.atoms = shape.atoms;
  for (int r = 0; r < shape.rules; ++r) {
    const Atom head = shape.atoms - 1 - random.below(shape.heads > 0 ? shape.heads : shape.atoms - 1);
    std::vector<Literal> body(random.between(1, 4));
    for (Literal& literal : body) {
      // In a stratified program, atoms 2k and 2k + 1 may form a positive loop.
      const bool negated = random.chance(0.4) && head > 1;
      const Atom limit = shape.acyclic       ? head
                         : !shape.stratified ? shape.atoms
                         : negated           ? head & ~1U
                                             : std::min<Atom>((head | 1U) + 1, shape.atoms);
      literal = positive(random.below(limit)) | (negated ? 1U : 0U);
    }
    if (shape.hubs > 0) body.push_back(positive(r % shape.hubs) | 1U);
    std::ranges::sort(body);
    body.erase(std::unique(body.begin(), body.end()), body.end());
    std::vector<Weight> weights(body.size());
    for (Weight& weight : weights) weight = random.between(1, 2);
    program.add({{&head, 1}, body, false, shape.weighted && r % 2 == 0, weights, 2});
  }
  return program;
}

}  // namespace ndprop
