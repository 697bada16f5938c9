#pragma once
// Sorts a plan's nodes into levels and stages, cuts its loops at feedback edges, and transposes it.
//
// The strongly connected components of the nodes form an acyclic graph (Tarjan, 1972), so taking them
// bottom up settles each before anything reads it, and only loops need more than one pass. Inside a
// loop, nodes go in depth-first post-order. The edges that this order cannot respect are the ones that
// close cycles: they become feedback edges, which read the previous sweep. Sweeping is then
// Gauss-Seidel iteration of a monotone operator from 0, which rises to the least fixpoint. Nodes of one
// level do not read each other, so a GPU takes them together.
#include "engine/plan/plan.hpp"

namespace ndprop {

// Orders `nodes` and `terms`, and fills in the rest.
void order_nodes(Plan& plan);

}  // namespace ndprop
