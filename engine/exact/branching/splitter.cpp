#include "engine/exact/branching/splitter.hpp"

namespace ndprop::branching {

void Splitter::begin() {
  ++round_;
  searches_.clear();
  going_.clear();
  ended_.clear();
}

void Splitter::append(List& list, List more) {
  if (more.first == kEnd) return;
  (list.first == kEnd ? list.first : items_[list.last].next) = more.first;
  list.last = more.last;
}

void Splitter::append(List& list, Index item) {
  items_[item].next = kEnd;
  append(list, {item, item});
}

void Splitter::add_seed(Index item) {
  if (items_[item].round == round_) return;
  const auto search = static_cast<Index>(searches_.size());
  items_[item] = {.round = round_, .search = search};
  searches_.push_back({.merged_into = search, .frontier = {item, item}});
  going_.push_back(search);
}

Splitter::Index Splitter::leader_of(Index search) {
  while (searches_[search].merged_into != search)
    search = searches_[search].merged_into = searches_[searches_[search].merged_into].merged_into;
  return search;
}

void Splitter::step(const Residual& residual, Index search) {
  Search& own = searches_[search];
  const Index item = own.frontier.first;
  own.frontier.first = items_[item].next;
  append(own.done, item);
  residual.each_neighbour(item, [&](Index other) {
    if (items_[other].round != round_) {
      items_[other] = {.round = round_, .search = search};
      append(own.frontier, other);
    } else if (const Index met = leader_of(items_[other].search); met != search) {
      searches_[met].merged_into = search;
      append(own.frontier, searches_[met].frontier);
      append(own.done, searches_[met].done);
      --count_going_;
    }
  });
  if (own.frontier.first != kEnd) return;
  ended_.push_back(search);
  --count_going_;
}

bool Splitter::run(const Residual& residual) {
  const auto is_over = [&](Index search) {
    return searches_[search].merged_into != search || searches_[search].frontier.first == kEnd;
  };
  count_going_ = going_.size();
  while (count_going_ > 1) {
    for (const Index search : going_)
      if (count_going_ > 1 && !is_over(search)) step(residual, search);
    std::erase_if(going_, is_over);
  }
  return count_going_ == 1;
}

}  // namespace ndprop::branching
