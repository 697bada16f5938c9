#pragma once
// Turns a table's cells into examples for a task.
#include "datasets/examples/columns.hpp"
#include "datasets/examples/input_reader.hpp"
#include "engine/task/slice.hpp"

namespace ndprop {

// `sources` is by network. A missing label is unobserved; a missing fact is not given.
// A bad cell is an error that names its row and column.
Examples read_examples(const Wiring& wiring, const Table& table, const std::vector<ImageSource>& sources,
                       const ExampleReading& reading = {});

// Refuses a label that the rules cannot derive from its row's given facts, and a row that observes nothing.
void check_labels(const Wiring& wiring, const Table& table, const Examples& examples,
                  const std::vector<Slice>& slices);

}  // namespace ndprop
