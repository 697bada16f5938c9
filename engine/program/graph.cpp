#include "engine/program/graph.hpp"

#include <algorithm>

namespace ndprop {

// Tarjan's algorithm, with its own stack: chains may be millions deep.
Components::Components(const Graph& graph) : of(graph.size(), kNoAtom), finished(graph.size()) {
  struct Frame {
    std::uint32_t vertex, next_edge, entered;
  };
  std::vector<Frame> path;
  std::vector<std::uint32_t> low(graph.size(), 0), open;
  std::uint32_t entries = 0, exits = 0;
  const auto enter = [&](std::uint32_t vertex) {
    low[vertex] = ++entries;
    path.push_back({vertex, 0, entries});
    open.push_back(vertex);
  };
  for (std::uint32_t root = 0; root < graph.size(); ++root) {
    if (low[root] == 0) enter(root);
    while (!path.empty()) {
      Frame& frame = path.back();
      const std::uint32_t vertex = frame.vertex;
      const auto edges = graph[vertex];
      if (frame.next_edge < edges.size()) {
        const std::uint32_t target = edges[frame.next_edge];
        if (low[target] == 0) {
          enter(target);
          continue;
        }
        if (of[target] == kNoAtom) low[vertex] = std::min(low[vertex], low[target]);
        ++frame.next_edge;
        continue;
      }
      finished[vertex] = exits++;
      if (low[vertex] == frame.entered) {
        cyclic.push_back(open.back() != vertex || std::ranges::find(edges, vertex) != edges.end());
        while (of[vertex] == kNoAtom) {
          of[open.back()] = count;
          open.pop_back();
        }
        ++count;
      }
      path.pop_back();
    }
  }
}

Lists<Occurrence> occurrences(const Program& program) {
  return {2 * std::size_t{program.atoms}, [&](const auto& add) {
            for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
              const auto body = program.rule(r).body;
              for (std::uint32_t i = 0; i < body.size(); ++i) add(body[i], Occurrence{r, i});
            }
          }};
}

Graph rules_by_head(const Program& program) {
  return {program.atoms, [&](const auto& add) {
            for (std::uint32_t r = 0; r < program.rule_count(); ++r)
              for (const Atom head : program.rule(r).head) add(head, r);
          }};
}

Graph dependencies(const Program& program, bool negative_too) {
  std::size_t vertices = program.atoms;
  for (std::uint32_t r = 0; r < program.rule_count(); ++r)
    vertices += program.rule(r).head.size() > 1 ? 1 : 0;
  return {vertices, [&](const auto& add) {
            Atom next = program.atoms;
            for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
              const Rule rule = program.rule(r);
              if (rule.head.empty()) continue;
              const Atom from = rule.head.size() > 1 ? next++ : rule.head[0];
              if (rule.head.size() > 1)
                for (const Atom head : rule.head) add(head, from);
              for (std::size_t i = 0; i < rule.body.size(); ++i)
                if ((negative_too || !is_negative(rule.body[i])) && rule.weight(i) > 0)
                  add(from, atom_of(rule.body[i]));
            }
          }};
}

bool is_stratified(const Program& program) {
  const Components components(dependencies(program, true));
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
    const Rule rule = program.rule(r);
    for (const Atom head : rule.head)
      for (const Literal literal : rule.body)
        if (is_negative(literal) && components.of[atom_of(literal)] == components.of[head]) return false;
  }
  return true;
}

}  // namespace ndprop
