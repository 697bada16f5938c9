#pragma once
// The GRU's first hidden state, [unit][cells]: for all lanes, or for each example's chosen one.
#include "kernels/math/random.hpp"
#include "kernels/ops/lanes.hpp"

namespace ndprop {

// Uniform numbers. A cell's seed depends on the example, not on its place, so neither the batch nor the
// number of processes changes a draw, and the chosen lane can be replayed.
struct RandomState {
  Batch batch;
  int lanes, hidden;
  const Choice* choice;  // null: all lanes
  std::uint32_t key;
  std::uint32_t* seeds;  // scratch, for each of its cells
  float* state;

  ND_INLINE int lanes_kept() const { return choice ? 1 : lanes; }
  ND_INLINE int cells() const { return batch.cells * lanes_kept(); }
  // That of an atom and a kept lane is atom · lanes + lane further on.
  ND_INLINE std::uint32_t first_seed(int example) const {
    return subkey(key, batch.placements[example].example) + (choice ? choice[example].index : 0);
  }
  template <class V>
  ND_INLINE void fill(int cell, Bits<V> seed) const {
    for (int unit = 0; unit < hidden; ++unit)
      store(state + Size{unit} * cells() + cell, uniform<V>(subkey(0, unit), seed));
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
  template <class Crew>
  ND_INLINE void by(const Crew& crew, int row, int example) const {
    const Placement place = batch.placements[example];
    const int unit = row % hidden, lane = choice ? choice[example].index : row / hidden,
              kept = choice ? 1 : lanes;
    float* from = evidence + Size{lane * hidden + unit} * batch.most_atoms * batch.example_count + example;
    float* to = state + Size{unit} * batch.cells * kept + (choice ? 0 : lane);
    crew.each(place.atoms, [&](int atom) ND_INLINE_LAMBDA {
      float &given = from[Size{atom} * batch.example_count], &held = to[Size{place.cell(atom)} * kept];
      if (backward)
        given += held;
      else
        held = given;
    });
  }
};

}  // namespace ndprop
