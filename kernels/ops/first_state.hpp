#pragma once
// The GRU's first hidden state, [unit][cells]: for all copies, or for each column's chosen one.
#include "kernels/math/random.hpp"
#include "kernels/ops/copies.hpp"

namespace ndprop {

// A seed for each cell. It depends on the example, not on its place, so neither the batch nor the
// number of processes changes a draw, and the chosen copy can be replayed.
struct Seeds {
  Batch batch;
  int copies;
  const Choice* choice;  // null: all copies
  std::uint32_t key;
  std::uint32_t* seeds;

  ND_INLINE Range range() const {
    return {1, batch.column_count, 4 * batch.most_atoms * (choice ? 1 : copies)};
  }
  ND_INLINE void at(int /*row*/, int lane) const {
    const Column column = batch.columns[lane];
    const int kept = choice ? 1 : copies;
    const std::uint32_t first = subkey(key, column.example) + (choice ? choice[lane].index : 0);
    for (int atom = 0; atom < column.atoms; ++atom)
      for (int copy = 0; copy < kept; ++copy)
        seeds[column.cell(atom) * kept + copy] = first + atom * copies + copy;
  }
};

struct RandomState {
  int cells, hidden;
  const std::uint32_t* seeds;
  float* state;

  ND_INLINE Range range() const { return {1, cells, hidden}; }
  template <class V>
  ND_INLINE void at(int /*row*/, int cell) const {
    Bits<V> own;
    memcpy(&own, seeds + cell, sizeof own);
    for (int unit = 0; unit < hidden; ++unit)
      store(state + Size{unit} * cells + cell, uniform<V>(subkey(0, unit), own));
  }
};

// A state from evidence [copy][unit][atom][column], all columns having most_atoms atoms.
// With `backward`, gradients flow from `state` into `evidence` instead.
struct EvidenceState {
  Batch batch;
  int copies, hidden;
  const Choice* choice;  // null: all copies
  float *evidence, *state;
  bool backward;

  ND_INLINE Range range() const {
    return {hidden * (choice ? 1 : copies), batch.column_count, 3 * batch.most_atoms};
  }
  ND_INLINE void at(int row, int lane) const {
    const Column column = batch.columns[lane];
    const int unit = row % hidden, copy = choice ? choice[lane].index : row / hidden,
              kept = choice ? 1 : copies;
    float* from = evidence + Size{copy * hidden + unit} * batch.most_atoms * batch.column_count + lane;
    float* to = state + Size{unit} * batch.cells * kept + (choice ? 0 : copy);
    for (int atom = 0; atom < column.atoms; ++atom) {
      float &given = from[Size{atom} * batch.column_count], &held = to[Size{column.cell(atom)} * kept];
      if (backward)
        given += held;
      else
        held = given;
    }
  }
};

}  // namespace ndprop
