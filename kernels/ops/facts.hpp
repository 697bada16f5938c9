#pragma once
// From examples to cells.
#include "kernels/ops/batch.hpp"

namespace ndprop {

// Adds scores [source][column] to the facts of the atoms that read them; an atom with source -1
// reads none, and no two atoms of a circuit read the same. `backward` adds the other way.
struct Facts {
  Batch batch;
  const int* source;  // per atom
  float *scores, *facts;
  bool backward;

  ND_INLINE Range range() const { return {batch.most_atoms, batch.column_count, 4}; }
  ND_INLINE void at(int atom, int lane) const {
    const Column column = batch.columns[lane];
    const int row = atom < column.atoms ? source[column.table + atom] : -1;
    if (row < 0) return;
    float &score = scores[Size{row} * batch.column_count + lane], &fact = facts[column.cell(atom)];
    if (backward)
      score += fact;
    else
      fact += score;
  }
};

}  // namespace ndprop
