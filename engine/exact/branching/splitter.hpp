#pragma once
// Finds the independent parts into which a connected residual has fallen, without walking the largest.
//
// A search starts from each item beside a change. They take turns, and merge where they meet. When only one
// is still going it has all the rest, which need not be seen (Even and Shiloach, 1981). So a step along a
// chain costs as much as the step changed, and not as much as the chain is long.
#include "engine/exact/branching/residual.hpp"

namespace ndprop::branching {

class Splitter {
 public:
  using Index = Gates::Index;
  explicit Splitter(Index items) : items_(items) {}

  void begin();
  void add_seed(Index item);
  // Returns whether there is a rest, beside the parts that were walked to their end.
  bool run(const Residual& residual);

  std::size_t parts() const { return ended_.size(); }
  template <class Visit>
  void each_item(std::size_t part, const Visit& visit) const {
    for (Index item = searches_[ended_[part]].done.first; item != kEnd; item = items_[item].next) visit(item);
  }

 private:
  static constexpr Index kEnd = 0;  // the constant, which is never left
  struct List {
    Index first = kEnd, last = kEnd;
  };
  struct Search {
    Index merged_into;  // or itself
    List frontier{}, done{};
  };
  struct Place {
    std::uint64_t round = 0;  // in which it was last seen
    Index search = 0, next = kEnd;
  };

  void append(List& list, List more);
  void append(List& list, Index item);
  Index leader_of(Index search);
  void step(const Residual& residual, Index search);

  std::vector<Place> items_;
  std::vector<Search> searches_;
  std::vector<Index> going_, ended_;
  std::size_t count_going_ = 0;
  std::uint64_t round_ = 0;
};

}  // namespace ndprop::branching
