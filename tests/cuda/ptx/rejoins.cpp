// Where the lanes that a branch parts meet again: at its immediate post-dominator, the first instruction that
// every way to the end must pass. These are the dominators of the reversed flow graph, found by the iteration
// of Cooper, Harvey and Kennedy (2001). Lanes that exit on the way are not waited for.
#include <algorithm>

#include "tests/cuda/ptx/kernel.hpp"

namespace ptx {
namespace {

using Edges = std::vector<std::vector<int>>;

// The end of the code stands for the exit.
Edges successors_in(const std::vector<Instruction>& code) {
  Edges successors(code.size() + 1);
  for (int i = 0; i < std::ssize(code); ++i) {
    const bool leaves = code[i].opcode == Opcode::branch || code[i].opcode == Opcode::exit;
    if (!leaves || code[i].guard != kNone) successors[i].push_back(i + 1);
    if (code[i].opcode == Opcode::branch) successors[i].push_back(code[i].target);
    // A loop may have no other way out than a guarded exit, which is then its last instruction but a jump.
    const bool ends_loop = i + 1 < std::ssize(code) && code[i + 1].opcode == Opcode::branch &&
                           code[i + 1].guard == kNone && code[i + 1].target <= i;
    if (code[i].opcode == Opcode::exit && (code[i].guard == kNone || ends_loop))
      successors[i].push_back(static_cast<int>(code.size()));
  }
  return successors;
}

// Of a depth-first search backwards from the exit, which comes last.
std::vector<int> postorder_of(const Edges& successors) {
  Edges unseen_predecessors(successors.size());
  for (int i = 0; i < std::ssize(successors); ++i)
    for (const int next : successors[i]) unseen_predecessors[next].push_back(i);
  std::vector<int> order, path{static_cast<int>(successors.size()) - 1};
  std::vector<bool> seen(successors.size());
  while (!path.empty()) {
    std::vector<int>& waiting = unseen_predecessors[path.back()];
    if (waiting.empty()) {
      order.push_back(path.back());
      path.pop_back();
      continue;
    }
    if (!seen[waiting.back()]) path.push_back(waiting.back());
    seen[waiting.back()] = true;
    waiting.pop_back();
  }
  return order;
}

}  // namespace

void find_rejoins(std::vector<Instruction>& code) {
  const std::vector<Instruction> written = code;
  for (Instruction& instruction : code)
    if (instruction.opcode == Opcode::branch && written[instruction.target].opcode == Opcode::exit &&
        written[instruction.target].guard == kNone)
      instruction.opcode = Opcode::exit;
  const Edges successors = successors_in(code);
  const std::vector<int> order = postorder_of(successors);
  std::vector<int> rank(successors.size()), dominator(successors.size(), kNone);
  for (int i = 0; i < std::ssize(order); ++i) rank[order[i]] = i;
  dominator.back() = order.back();
  const auto common = [&](int a, int b) {
    while (a != b) (rank[a] < rank[b] ? a : b) = dominator[rank[a] < rank[b] ? a : b];
    return a;
  };
  for (bool changed = true; changed;) {
    changed = false;
    for (auto node = order.rbegin() + 1; node != order.rend(); ++node) {
      int found = kNone;
      for (const int next : successors[*node])
        if (dominator[next] != kNone) found = found == kNone ? next : common(found, next);
      changed = changed || found != dominator[*node];
      dominator[*node] = found;
    }
  }
  for (std::size_t i = 0; i < code.size(); ++i) code[i].rejoin = dominator[i];
}

}  // namespace ptx
