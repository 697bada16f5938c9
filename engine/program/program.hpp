#pragma once
// A ground program, stored flat.
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/program/chances.hpp"

namespace ndprop {

using Atom = std::uint32_t;     // dense, from 0
using Literal = std::uint32_t;  // 2 · atom, plus 1 for `not`
using Weight = std::int64_t;
using Model = std::vector<std::uint8_t>;  // 0 or 1 for each atom

inline constexpr Atom kNoAtom = ~Atom{0};

constexpr Literal positive(Atom atom) { return 2 * atom; }
constexpr Literal with_atom(Literal literal, Atom atom) { return 2 * atom + (literal & 1U); }
constexpr Literal negative(Atom atom) { return 2 * atom + 1; }
constexpr Literal negate(Literal literal) { return literal ^ 1U; }
constexpr Atom atom_of(Literal literal) { return literal / 2; }
constexpr bool is_negative(Literal literal) { return (literal & 1U) != 0; }
inline bool holds(const Model& model, Literal literal) {
  return (model[atom_of(literal)] != 0) != is_negative(literal);
}

// Valid until its program gets another rule.
struct Rule {
  std::span<const Atom> head{};  // a disjunction, unless `choice`; empty in a constraint
  std::span<const Literal> body{};
  bool choice = false;
  bool weighted = false;  // the body holds when its true literals weigh at least `bound`
  std::span<const Weight> weights{};
  Weight bound = 0;

  Weight weight(std::size_t i) const { return weighted ? weights[i] : 1; }
  Weight needed() const { return weighted ? bound : static_cast<Weight>(body.size()); }
  bool is_constraint() const { return head.empty() && !choice; }
};

struct Output {
  std::string_view text;
  std::span<const Literal> condition;
};

struct WeightedLiteral {
  Literal literal;
  Weight weight;
  bool operator==(const WeightedLiteral&) const = default;
};

enum class External { free, on, off, released };

class Program {
 public:
  bool operator==(const Program&) const = default;

  Atom add_atom() { return atoms++; }
  void add(const Rule& rule);
  void add_normal(Atom head, std::span<const Literal> body) { add({{&head, 1}, body}); }
  void add_choice(Atom head, std::span<const Literal> body = {}) { add({{&head, 1}, body, true}); }
  void add_constraint(std::span<const Literal> body) { add({{}, body}); }
  void show(std::string_view text, std::span<const Literal> condition);
  void clear_outputs() {
    texts_.clear();
    conditions_.clear();
    output_ends_.clear();
  }
  // A new atom that is shown under this name.
  Atom add_named_atom(std::string_view name);
  // The last value wins, but a release is final.
  void set_external(Atom atom, External value);

  std::uint32_t rule_count() const { return static_cast<std::uint32_t>(records_.size()); }
  Rule rule(std::size_t index) const {
    const Record& r = records_[index];
    const std::uint32_t* first = items_.data() + r.first;
    Rule rule{{first, r.head_size},
              {first + r.head_size, r.body_size},
              r.choice != 0,
              r.weight_body != kUnweighted};
    if (rule.weighted) {
      const WeightBody& body = weight_bodies_[r.weight_body];
      rule.bound = body.bound;
      rule.body = {items_.data() + body.first_literal, r.body_size};
      rule.weights = {weights_.data() + body.first_weight, r.body_size};
    }
    return rule;
  }
  std::size_t output_count() const { return output_ends_.size(); }
  Output output(std::size_t index) const;

  std::vector<std::string_view> shown(const Model& model) const;
  // The text under which each atom alone is shown, or nothing.
  std::vector<std::string_view> names() const;
  // Highest priority first.
  std::vector<Weight> costs(const Model& model) const;

  Atom atoms = 0;
  std::map<Atom, External> externals;  // one that heads a rule is an ordinary atom
  std::vector<Literal> assumptions;
  std::map<int, std::vector<WeightedLiteral>, std::greater<>> minimize;  // by priority
  std::optional<std::vector<Atom>> projection;                           // of #project
  std::vector<std::uint32_t> long_sums;  // the weight rules of sums that were too long for gringo to write
  Chances chances;
  std::string origin;                                      // for messages
  std::map<std::uint32_t, std::size_t> disjunction_lines;  // by rule

 private:
  static constexpr std::uint32_t kUnweighted = ~std::uint32_t{0};
  struct Record {
    std::uint32_t first, body_size, weight_body, head_size : 31, choice : 1;
    bool operator==(const Record&) const = default;
  };
  // An aggregate has one for each of its bounds. They follow each other, and share their terms.
  struct WeightBody {
    Weight bound;
    std::uint32_t first_literal, first_weight, size;
    bool operator==(const WeightBody&) const = default;
  };
  struct OutputEnd {
    std::size_t text, condition;
    bool operator==(const OutputEnd&) const = default;
  };
  std::vector<Record> records_;
  std::vector<std::uint32_t> items_;
  std::vector<WeightBody> weight_bodies_;
  std::vector<Weight> weights_;
  std::string texts_;
  std::vector<Literal> conditions_;
  std::vector<OutputEnd> output_ends_;
};

}  // namespace ndprop
