#pragma once
// Compiles gates from the top down. A branch on an item is a sum, a split into independent parts is a
// product, and a part that has been met before is looked up (Darwiche, 2004). The stack is its own, so it can
// stop after any step, and needs no deep recursion.
//
// Within a part the worldly items come first, as only they divide the worlds. When none is left the part's
// world is settled, and all that matters is whether some decisions fit, and what is true under them.
#include "engine/exact/branching/decomposition.hpp"
#include "engine/exact/branching/marginals.hpp"
#include "engine/exact/branching/splitter.hpp"
#include "engine/exact/huge_pages.hpp"

namespace ndprop::branching {

class Search {
 public:
  using Edge = Gates::Edge;
  using Index = Gates::Index;
  using Ref = SumCircuit::Ref;

  // The residual must hold the `wanted` edges, which get marks wherever they are true.
  Search(const Structure& structure, const Gates& gates, Residual& residual,
         const Decomposition& decomposition, std::span<const Edge> wanted, Work& work);

  // Of the worlds in which some decisions make all these edges true. What earlier ones found is used again.
  void begin(std::span<const Edge> assumed);
  // Until the work done reaches `until`. Gives the root, once it has one. Throws OverBudget or Stopped.
  std::optional<Ref> advance(std::int64_t until);

  SumCircuit circuit;
  std::vector<MarkedNode> marked;

 private:
  using Marks = std::vector<Mark>;  // sorted
  // A part with no worldly item is 1 or 0, and its marks go to the product that it is in.
  struct Result {
    Ref ref = SumCircuit::kZero;
    std::uint32_t marks = 0;  // its place in mark_lists_
  };
  // Its open items are among those of ranks_ from `first` to `end`, and have it as their owner.
  struct Part {
    ResidualKey key;
    std::uint32_t first, end, owner;
    bool is_sorted;
  };
  struct Branch {
    bool is_possible = false;
    SumCircuit::Product product{};
    Marks marks{};  // where no item is worldly
  };
  // How high each stack was.
  struct Heights {
    Residual::Moment residual;
    std::size_t parts, ranks, owners, factors, marks;
  };
  struct Frame {
    Part part;
    Index item;  // that it branches on; 0 at the root
    Heights heights;
    std::size_t next_part = 0;
    bool is_second = false, has_failed = false;
    Branch first{};
  };
  struct Entry {
    ResidualKey key{};  // zero if it is empty
    Result result{};
  };
  struct Owned {
    Index item;
    std::uint32_t owner;
  };

  Heights heights() const;
  void open(Part part);
  void begin_branch(bool is_possible);
  void note_truths(std::span<const Edge> edges);
  void split();
  Branch end_branch();
  Result combine(Branch first, Branch second, bool is_worldly);
  void take(Result result);
  Entry& entry_for(ResidualKey key);
  void remember(ResidualKey key, Result result);

  const Gates& gates_;
  Residual& residual_;
  const std::vector<Index>& order_;
  Work& work_;
  Splitter splitter_;
  std::vector<Ref> degree_of_;   // by edge: what its being true weighs
  std::vector<bool> is_wanted_;  // by edge
  bool wants_any_;
  std::vector<std::uint32_t> rank_of_;   // by item: its place in the order
  std::vector<std::uint32_t> owner_of_;  // by item

  std::vector<Frame> frames_;
  std::vector<Part> parts_;  // of the frames' branches
  std::vector<std::uint32_t> ranks_;
  std::vector<Owned> former_owners_;
  std::vector<Ref> factors_;
  Marks marks_;

  std::vector<Marks> mark_lists_{{}};
  LargeVector<Entry> cache_;  // by open addressing
  std::size_t cached_ = 0;
};

}  // namespace ndprop::branching
