#pragma once
// A batch is a disjoint union of parts: one circuit each, with a lane for each of its examples.
// Degrees are one flat array of cells, [atom][lane] within a part. With `copies` logical
// dimensions, cell i becomes the cells i * copies + copy.
#include "kernels/ops/circuit.hpp"

namespace ndprop {

struct Part {
  int circuit, first_cell, lanes;
};

// One example's cells, and where its other data is.
struct Column {
  int first_cell, stride, atoms;
  int table;    // where its circuit's atoms start in tables that hold a value for each atom
  int example;  // its row in tables that hold values for each example

  ND_INLINE int cell(int atom) const { return first_cell + atom * stride; }
};

struct Batch {
  const Circuit* circuits;
  const Part* parts;
  const Column* columns;
  const Circuit* host_circuits;  // the same two in host memory, to plan launches by
  const Part* host_parts;
  int part_count, column_count, cells, most_atoms;
};

}  // namespace ndprop
