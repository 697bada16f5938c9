#pragma once
// A compiled program as kernels see it. Every node is a ⊕ of two-operand terms (a CSR row), or a
// weight body. Operands are rows of a scratch matrix:
//
//   [truth of each atom][falsity of each][fact of each][the constant 1][inner nodes, feedback rows]
#include "kernels/math/number.hpp"

namespace ndprop {

inline constexpr int kMaxTerms = 16;  // of a ⊕ node; heavier heads are split into even pieces

// In a ⊕ node, row a ⊗ row b. In a weight body, weight · row a.
struct Term {
  int a;
  union {
    int b;
    float weight;
  };

  Term() = default;
  ND_INLINE Term(int first, int second) : a(first), b(second) {}
};

// The edge numbers of a term's two operands.
struct TermEdges {
  int a, b;
};

struct Node {
  int first_term;  // the next node's is the end
  int row;
  float bound;  // 0 unless a weight body
  // A ⊕ node whose terms are all `a ⊗ 1`, as those of one-literal bodies and of split heads are.
  bool is_plain;
};

// An edge that closes a positive loop reads `row`: what `source` was in the previous sweep.
struct Feedback {
  int source, row;
};

// A run of levels: passed once if it has no feedback, else swept to its fixpoint.
struct Stage {
  int first_level, end_level, first_feedback, end_feedback;
};

// Where examples differ in their kind of reasoning, both kinds of kernel get the whole batch, and each passes
// over the circuits that are for the other alone.
enum class Use { any, weighing, sampling };

struct Circuit {
  int atoms, rows, stage_count;
  int edges;          // operands other than the constant
  int most_feedback;  // in one stage
  Use use;
  const Stage* stages;
  const int* levels;  // first node of each level, and the end; a level's nodes are independent
  const Node* nodes;
  const Term* terms;
  const Feedback* feedback;
  // The transpose: the edges that read each row are numbered first_use[row] .. first_use[row + 1].
  const int* first_use;
  const TermEdges* uses;  // by term

  ND_INLINE int falsity_row(int atom) const { return atoms + atom; }
  ND_INLINE int fact_row(int atom) const { return 2 * atoms + atom; }
  ND_INLINE int one_row() const { return 3 * atoms; }

  // Whether its levels have work enough for many blocks of a GPU. The arrays must be within reach.
  ND_INLINE bool is_large() const {
    constexpr int kEdges = 8192, kEdgesInLevel = 128;
    return edges >= kEdges && edges / stages[stage_count - 1].end_level >= kEdgesInLevel;
  }
};

}  // namespace ndprop
