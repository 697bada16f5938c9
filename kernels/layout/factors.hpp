#pragma once
// A program as messages pass through it. A factor ties one atom to all its bodies: the atom is true if a
// normal rule's body holds, and false if no body does. A constraint is a factor whose head is always false.
#include "kernels/math/number.hpp"

namespace ndprop {

// A literal of a body.
struct Link {
  int atom;
  float sign;  // -1 under `not`, else 1
};

struct FactorBody {
  int first_link;
  int is_choice;
  float bound;  // of a weight body; 0 for a conjunction
};

struct Factor {
  static constexpr int kNoHead = -1;
  int head, first_body;
};

// `factors` and `bodies` end with one more entry, so that each one's range ends where the next begins.
struct Factors {
  int atoms, count, link_count;
  int most_bodies, most_links;  // in one factor
  const Factor* factors;
  const FactorBody* bodies;
  const Link* links;
  const float* weights;  // by link
  const float* pins;     // by atom: 1 if it is known to be true, -1 if false, else 0
};

}  // namespace ndprop
