#pragma once
// What a program settles before any decision (Van Gelder, Ross and Schlipf, 1991): an atom is true once a
// body is, and false once it has no support but from atoms that are themselves without one.
#include "engine/program/program.hpp"

namespace ndprop {

enum class Value : std::uint8_t { undecided, yes, no };

// The well-founded model of a normalized program. A choice rule never makes its head true, and
// constraints play no part. Every stable model agrees with it.
std::vector<Value> well_founded(const Program& normal);

// The rules of the atoms in `kept`, numbered in that order, and the constraints, with what
// `values` settles taken out. Every undecided atom in those rules must be kept; a true one is a fact.
Program simplify(const Program& normal, const std::vector<Value>& values, const std::vector<Atom>& kept);

// What is left to decide after the well-founded start.
struct Residual {
  explicit Residual(const Program& normal);

  // The whole model, from values for the residual's atoms (and perhaps more after them).
  Model lift(const Model& decided) const;

  std::vector<Value> values;
  std::vector<Atom> original;  // of each of its atoms
  Program rules;
};

}  // namespace ndprop
