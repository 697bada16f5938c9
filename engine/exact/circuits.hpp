#pragma once
// What both compilers give: sums of products of the inputs' degrees. They become a plan for the kernels, or
// numbers at once on the host.
#include "engine/exact/budget.hpp"
#include "engine/plan/plan.hpp"
#include "engine/task/slice.hpp"

namespace ndprop {

class SumCircuit {
 public:
  using Ref = int;  // a node's index, a constant, or an input
  static constexpr Ref kZero = -1, kOne = -2;
  struct Product {
    Ref a, b;
  };

  static bool is_node(Ref ref) { return ref >= 0; }
  // Of the slot's first outcome; each of the others is one less.
  Ref add_inputs(int slot, int outcomes);
  // The operands must exist already, and none be kZero.
  Ref add_node(std::span<const Product> products);
  // The same, but it makes no node that only copies.
  Ref sum(std::span<const Product> products);

  int nodes() const { return static_cast<int>(starts_.size()) - 1; }
  std::int64_t edges() const { return std::ssize(products_); }
  std::span<const Product> products(Ref node) const {
    return {products_.data() + starts_[node], products_.data() + starts_[node + 1]};
  }
  const std::vector<Slice::Input>& inputs() const { return inputs_; }

  // Makes its roots one, by a slot more: kSwitches, whose outcome says which root an example takes.
  static constexpr int kSwitches = kNoSlot - 1;
  void join_roots();
  // Only what these roots need.
  SumCircuit part_for(std::span<const Ref> wanted) const;
  // The same, for its own roots of these numbers.
  SumCircuit part_for_roots(std::span<const int> numbers) const;
  // Copies in the nodes of another, over the same inputs, and returns what its roots have become.
  std::vector<Ref> include(const SumCircuit& other);
  // For Weigh: its inputs are these, and its outputs the roots.
  Plan plan() const;
  // The natural logarithm of each root, in double precision. `degrees` is [slot][outcome].
  std::vector<double> log_values(const std::vector<std::vector<double>>& degrees) const;

  std::vector<Ref> roots;

 private:
  static constexpr Ref kFirstInput = -3;
  static int input_index(Ref ref) { return kFirstInput - ref; }

  std::vector<Slice::Input> inputs_;
  std::map<int, Ref> first_input_;  // by slot, of those that include() has added
  std::vector<std::uint32_t> starts_{0};
  std::vector<Product> products_;
};

// What a program is compiled for. Literals and atoms are of the slice's outputs.
struct Question {
  // For each list a root: the worlds with a stable model in which all its literals hold. The roots are in one
  // circuit, or each in its own.
  std::vector<std::vector<Literal>> observations{};
  // If there is no list, one circuit. Its roots are, for each of these atoms, the worlds that have it in all
  // their stable models and those that have it in some; and last, the worlds with a stable model. An atom's
  // two roots are the same only if they are equal in every world.
  std::vector<Atom> atoms{};

  static Question of_all_outputs(const Slice& slice);
};

// For a question's observations: one circuit with all their roots where they share so much that a batch runs
// sooner through it, and else one for each. make(some) gives a circuit with the roots of those observations.
using MakeCircuit = std::function<SumCircuit(std::span<const int> observations)>;
std::vector<SumCircuit> circuits_for_observations(std::size_t count, const MakeCircuit& make,
                                                  const Budget& budget);

}  // namespace ndprop
