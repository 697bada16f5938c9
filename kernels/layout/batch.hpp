#pragma once
// A batch is a disjoint union of parts: one circuit each, with a column for each of its examples.
// Degrees are one flat array of cells, [atom][column] within a part. Where NDProp gives each example
// several lanes, cell i becomes the cells i * lanes + lane, and a column is one lane of one example.
#include "kernels/layout/circuit.hpp"
#include "kernels/math/crew.hpp"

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
  int variant;  // where one circuit serves several labels: which is this example's

  ND_INLINE int cell(int atom) const { return first_cell + atom * stride; }
};

// The most that any part of a batch has.
struct Extent {
  int rows, edges, feedback, examples;
  bool is_large;

  static ND_INLINE Extent of(const Circuit& circuit, int examples) {
    return {circuit.rows, circuit.edges, circuit.most_feedback, examples, circuit.is_large()};
  }
  ND_INLINE void include(const Extent& other) {
    *this = {greater(rows, other.rows), greater(edges, other.edges), greater(feedback, other.feedback),
             greater(examples, other.examples), is_large || other.is_large};
  }
};

struct Batch {
  const Circuit* circuits;
  const Part* parts;
  const Placement* placements;
  const Circuit* host_circuits;  // the same two in host memory, to plan the launches of large circuits by
  const Part* host_parts;
  int part_count, example_count, cells, most_atoms;
  Extent most;
  const int* live_cells;  // null, unless the cells after so many belong to no part and may hold anything
};

}  // namespace ndprop
