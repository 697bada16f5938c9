#pragma once
// Boolean functions of a program's variables, however they are held: as diagrams, or as gates.
#include <cstdint>

namespace ndprop {

class Algebra {
 public:
  using Edge = std::uint32_t;  // a function; the lowest bit complements it
  static constexpr Edge kAlways = 0, kNever = 1;
  static Edge opposite(Edge edge) { return edge ^ 1U; }

  // base ∨ (a ∧ b).
  virtual Edge either_or_both(Edge base, Edge a, Edge b) = 0;
  // Bodies are factored by their literals of the lowest level first.
  virtual int level(Edge edge) const = 0;
  // For work done outside this class.
  virtual void spend(std::int64_t steps) = 0;
  // Tells that this share of a run of operations is done, of which the later tend to be the dearer. It may
  // give up, if the rest is beyond its budget.
  virtual void foresee(double /*share*/) {}

 protected:
  ~Algebra() = default;
};

}  // namespace ndprop
