#pragma once
// From examples to cells.
#include "kernels/layout/batch.hpp"

namespace ndprop {

// Adds scores [row][example] to the facts of the atoms that read them, or the other way. No two atoms
// of a circuit read the same row.
struct Facts {
  static constexpr int kNoRow = -1;
  enum class Way { to_cells, to_rows };
  Batch batch;
  const int* source;  // per atom: its row
  float *scores, *facts;
  Way way;

  ND_INLINE Range range() const { return {batch.most_atoms, batch.example_count, 4}; }
  ND_INLINE void at(int atom, int example) const {
    const Placement place = batch.placements[example];
    const int row = atom < place.atoms ? source[place.table + atom] : kNoRow;
    if (row == kNoRow) return;
    float &score = scores[Size{row} * batch.example_count + example], &fact = facts[place.cell(atom)];
    if (way == Way::to_rows)
      score += fact;
    else
      fact += score;
  }
};

}  // namespace ndprop
