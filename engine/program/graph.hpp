#pragma once
// Dependency graphs of programs, and their strongly connected components.
#include <cstdint>
#include <span>
#include <vector>

#include "engine/program/program.hpp"

namespace ndprop {

// A list of values for each key, in compressed rows.
template <class T>
class Lists {
 public:
  Lists() = default;
  // visit(add) calls add(key, value) for every entry. It is called twice.
  template <class Visit>
  Lists(std::size_t keys, const Visit& visit) : starts_(keys + 2, 0) {
    visit([&](std::size_t key, const T& /*value*/) { ++starts_[key + 2]; });
    for (std::size_t i = 2; i < starts_.size(); ++i) starts_[i] += starts_[i - 1];
    values_.resize(starts_.back());
    visit([&](std::size_t key, const T& value) { values_[starts_[key + 1]++] = value; });
    starts_.pop_back();
  }

  std::uint32_t size() const { return static_cast<std::uint32_t>(starts_.size() - 1); }
  std::span<const T> operator[](std::size_t key) const {
    return {values_.data() + starts_[key], values_.data() + starts_[key + 1]};
  }
  const std::vector<std::uint32_t>& starts() const { return starts_; }
  const std::vector<T>& values() const { return values_; }

 private:
  std::vector<std::uint32_t> starts_{0};
  std::vector<T> values_;
};

using Graph = Lists<std::uint32_t>;

// Strongly connected components, numbered so that every edge leads to the same or a lower one.
struct Components {
  explicit Components(const Graph& graph);

  std::uint32_t count = 0;
  std::vector<std::uint32_t> of;  // by vertex
  std::vector<std::uint32_t>
      finished;  // by vertex: depth-first post-order; only an edge that closes a cycle does not descend in it
  std::vector<bool> cyclic;  // by component
};

struct Occurrence {
  std::uint32_t rule, position;
};

// Where each literal stands in a body.
Lists<Occurrence> occurrences(const Program& program);
Graph rules_by_head(const Program& program);
// From each head to the atoms of its bodies. A rule with several heads goes through a vertex of its own.
Graph dependencies(const Program& program, bool negative_too);
// Whether no loop goes through negation.
bool is_stratified(const Program& program);

}  // namespace ndprop
