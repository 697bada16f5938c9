#pragma once
// The GRU's first hidden state, [unit][cells]: for all lanes, or for each example's chosen one.
#include "kernels/math/random.hpp"
#include "kernels/ops/lanes.hpp"

namespace ndprop {

// A seed for each cell. It depends on the example, not on its place, so neither the batch nor the
// number of processes changes a draw, and the chosen lane can be replayed.
struct Seeds {
  Batch batch;
  int lanes;
  const Choice* choice;  // null: all lanes
  std::uint32_t key;
  std::uint32_t* seeds;

  ND_INLINE Range range() const {
    return {1, batch.example_count, 4 * batch.most_atoms * (choice ? 1 : lanes)};
  }
  ND_INLINE void at(int /*row*/, int example) const {
    const Placement place = batch.placements[example];
    const int kept = choice ? 1 : lanes;
    const std::uint32_t first = subkey(key, place.example) + (choice ? choice[example].index : 0);
    for (int atom = 0; atom < place.atoms; ++atom)
      for (int lane = 0; lane < kept; ++lane)
        seeds[place.cell(atom) * kept + lane] = first + atom * lanes + lane;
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

// A state from evidence [lane][unit][atom][example], all examples having most_atoms atoms.
// With `backward`, gradients flow from `state` into `evidence` instead.
struct EvidenceState {
  Batch batch;
  int lanes, hidden;
  const Choice* choice;  // null: all lanes
  float *evidence, *state;
  bool backward;

  ND_INLINE Range range() const {
    return {hidden * (choice ? 1 : lanes), batch.example_count, 3 * batch.most_atoms};
  }
  ND_INLINE void at(int row, int example) const {
    const Placement place = batch.placements[example];
    const int unit = row % hidden, lane = choice ? choice[example].index : row / hidden,
              kept = choice ? 1 : lanes;
    float* from = evidence + Size{lane * hidden + unit} * batch.most_atoms * batch.example_count + example;
    float* to = state + Size{unit} * batch.cells * kept + (choice ? 0 : lane);
    for (int atom = 0; atom < place.atoms; ++atom) {
      float &given = from[Size{atom} * batch.example_count], &held = to[Size{place.cell(atom)} * kept];
      if (backward)
        given += held;
      else
        held = given;
    }
  }
};

}  // namespace ndprop
