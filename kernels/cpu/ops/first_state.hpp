#pragma once
// Seeds are laid out as the cells first, so that whole vectors of cells can be drawn.
#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA {

struct SeedCells {
  RandomState op;

  ND_INLINE Range range() const {
    return {1, op.batch.example_count, 4 * op.batch.most_atoms * op.lanes_kept()};
  }
  ND_INLINE void at(int /*row*/, int example) const {
    const Placement place = op.batch.placements[example];
    const int kept = op.lanes_kept();
    const std::uint32_t first = op.first_seed(example);
    for (int atom = 0; atom < place.atoms; ++atom)
      for (int lane = 0; lane < kept; ++lane)
        op.seeds[place.cell(atom) * kept + lane] = first + atom * op.lanes + lane;
  }
};

struct DrawCells {
  RandomState op;

  ND_INLINE Range range() const { return {1, op.cells(), op.hidden}; }
  template <class V>
  ND_INLINE void at(int /*row*/, int cell) const {
    op.fill<V>(cell, load_words<V>(op.seeds + cell));
  }
};

inline void launch(Workers& workers, const RandomState& op) {
  launch(workers, SeedCells{op});
  launch(workers, DrawCells{op});
}

}  // namespace ndprop::cpu::ND_ISA
