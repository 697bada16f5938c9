#pragma once
// A batch is a disjoint union of parts: one circuit each, with a column for each of its examples.
// Degrees are one flat array of cells, [atom][column] within a part. Where NDProp gives each example
// several lanes, cell i becomes the cells i * lanes + lane, and a column is one lane of one example.
#include "kernels/ops/circuit.hpp"

namespace ndprop {

struct Part {
  int circuit, first_cell, examples;
  int first_example;  // in the batch
};

// One example's cells, and where its other data is.
struct Placement {
  int first_cell, stride, atoms;
  int circuit;
  int table;    // where its circuit's atoms start in tables that hold a value for each atom
  int example;  // its row in tables that hold values for each example

  ND_INLINE int cell(int atom) const { return first_cell + atom * stride; }
};

struct Batch {
  const Circuit* circuits;
  const Part* parts;
  const Placement* placements;
  const Circuit* host_circuits;  // the same two in host memory, to plan launches by
  const Part* host_parts;
  int part_count, example_count, cells, most_atoms;
};

}  // namespace ndprop
