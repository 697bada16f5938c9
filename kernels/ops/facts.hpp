#pragma once
// From examples to cells.
#include "kernels/layout/batch.hpp"

namespace ndprop {

// Adds scores [row][example] to the facts of the atoms that read them, or the other way. No two atoms
// of a circuit read the same row. An atom may instead be a switch, which is 1 in the examples of its variant.
struct Facts {
  static constexpr int kNoRow = -1;
  static ND_INLINE constexpr int switch_for(int variant) { return kNoRow - 1 - variant; }
  enum class Way { to_cells, to_rows };
  Batch batch;
  const int* source;  // per atom: its row, kNoRow or a switch
  float *scores, *facts;
  Way way;

  ND_INLINE Range range() const { return {batch.most_atoms, batch.example_count, 4}; }
  ND_INLINE void at(int atom, int example) const {
    const Placement place = batch.placements[example];
    const int row = atom < place.atoms ? source[place.table + atom] : kNoRow;
    const bool is_switched_on = way == Way::to_cells && row == switch_for(place.variant);
    if (row < 0 && !is_switched_on) return;
    float &score = scores[Size{greater(row, 0)} * batch.example_count + example],
          &fact = facts[place.cell(atom)];
    if (way == Way::to_rows)
      score += fact;
    else
      fact += choose(is_switched_on, 1.0F, score);
  }
};

}  // namespace ndprop
