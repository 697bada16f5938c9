#pragma once
// An approximate likelihood for constraints that do not compile together: the product of the exact
// likelihoods of overlapping pieces, as if those were independent (Sutton and McCallum, 2005). It is 1 or 0
// for sure readings that meet or break the conditions, and keeps its gradient where the true one underflows.
//
// That some condition is broken is 1 less such a product. The kernels do not subtract, so that is written as
// a sum over the first piece that is broken.
#include "engine/exact/circuits.hpp"

namespace ndprop {

// As a Compiler gives them, for a question's observations. Throws OverBudget or Stopped.
std::vector<SumCircuit> compile_piecewise(const Task& task, const Slice& slice, const Question& question,
                                          const Budget& budget);

}  // namespace ndprop
