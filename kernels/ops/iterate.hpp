#pragma once
// NDProp's loop as one operation.
#include "kernels/ops/decide.hpp"
#include "kernels/ops/propagate.hpp"
#include "kernels/ops/standardize.hpp"

namespace ndprop {

// A decision and then a propagation over the same cells, `iterations` times; more than once only in place.
// As one operation, it lets a back end take each part through all of it while its cells are at hand.
struct Iterate {
  Decide decide;
  Propagate propagate;
  int iterations;
  bool standardizes;  // then these two come between them
  Standardize scaling;
  Falsify update;

  template <class Run>
  void decision(const Run& run) const {
    run(decide);
    if (!standardizes) return;
    run(scaling);
    run(update);
  }

  // The plain way: run(op) for each of its operations in turn.
  template <class Run>
  void one_by_one(const Run& run) const {
    for (int i = 0; i < iterations; ++i) {
      decision(run);
      run(propagate);
    }
  }
};

}  // namespace ndprop
