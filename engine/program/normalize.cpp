#include "engine/program/normalize.hpp"

#include <algorithm>

#include "engine/program/graph.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

template <class T>
void sort_unique(std::vector<T>& values) {
  if (values.size() < 2) return;
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

// The grounder writes some conditions and aggregates as disjunctions over atoms of its own.
std::string describe_cycle(const Program& program, const Components& components, Atom first, Atom second) {
  const auto names = program.names();
  if (!names[first].empty() && !names[second].empty())
    return concat(names[first], " and ", names[second], " share a disjunction and a positive loop");
  Atom named = 0;
  while (named < program.atoms && (components.of[named] != components.of[first] || names[named].empty()))
    ++named;
  return concat(named < program.atoms ? names[named] : "an atom that is not shown",
                " depends on itself through a disjunction, or through a condition (as in a :- b : a) or an "
                "aggregate that can turn false as atoms turn true");
}

void refuse_head_cycles(const Program& program) {
  const Components components(dependencies(program, false));
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
    const Rule rule = program.rule(r);
    if (rule.choice || rule.head.size() < 2) continue;
    std::map<std::uint32_t, Atom> seen;
    for (const Atom atom : rule.head) {
      const Atom other = seen.try_emplace(components.of[atom], atom).first->second;
      if (other == atom) continue;
      const auto line = program.disjunction_lines.find(r);
      fail(program.origin, line == program.disjunction_lines.end() ? "" : concat(':', line->second),
           ": head cycles are not supported: ", describe_cycle(program, components, other, atom));
    }
  }
}

class Normalizer {
 public:
  explicit Normalizer(Program& out) : out_(out) {}

  void add(const Rule& rule) {
    head_.assign(rule.head.begin(), rule.head.end());
    sort_unique(head_);
    if (rule.choice && head_.empty()) return;
    body_.clear();
    if (!rule.weighted) {
      body_.assign(rule.body.begin(), rule.body.end());
      sort_unique(body_);
    } else if (rule.bound > 0) {
      if (!merge_weights(rule)) return;
      const bool direct = head_.size() == 1 && !rule.choice;
      const Atom head = direct ? head_[0] : out_.add_atom();
      out_.add({{&head, 1}, body_, false, true, weights_, rule.bound});
      if (direct) return;
      body_ = {positive(head)};
    }
    if (head_.size() < 2) return out_.add({head_, body_, rule.choice});
    if (body_.size() > 1) body_ = {positive(define({body_}))};
    if (!rule.choice) return shift();
    for (const Atom atom : head_) out_.add_choice(atom, body_);
  }

 private:
  // False if the bound is out of reach.
  bool merge_weights(const Rule& rule) {
    std::vector<std::pair<Literal, Weight>> terms;
    for (std::size_t i = 0; i < rule.body.size(); ++i)
      if (rule.weights[i] > 0) terms.emplace_back(rule.body[i], rule.weights[i]);
    if (!std::ranges::is_sorted(terms)) std::ranges::sort(terms);
    weights_.clear();
    Weight total = 0;
    for (const auto& [literal, weight] : terms) {
      if (body_.empty() || body_.back() != literal) {
        body_.push_back(literal);
        weights_.push_back(0);
      }
      weights_.back() = std::min(rule.bound, weights_.back() + weight);
      total += weight;
    }
    return total >= rule.bound;
  }

  Atom define(std::initializer_list<std::vector<Literal>> bodies) {
    const Atom atom = out_.add_atom();
    for (const auto& body : bodies) out_.add_normal(atom, body);
    return atom;
  }

  // a_i :- B, not (any earlier head), not (any later head). Naming those keeps the size linear.
  void shift() {
    const std::size_t last = head_.size() - 1;
    std::vector<Atom> up_to(head_), from(head_);
    for (std::size_t i = 1; i < last; ++i) {
      up_to[i] = define({{positive(up_to[i - 1])}, {positive(head_[i])}});
      from[last - i] = define({{positive(from[last - i + 1])}, {positive(head_[last - i])}});
    }
    for (std::size_t i = 0; i <= last; ++i) {
      std::vector<Literal> body = body_;
      if (i > 0) body.push_back(negative(up_to[i - 1]));
      if (i < last) body.push_back(negative(from[i + 1]));
      sort_unique(body);
      out_.add_normal(head_[i], body);
    }
  }

  Program& out_;
  std::vector<Atom> head_;
  std::vector<Literal> body_;
  std::vector<Weight> weights_;
};

}  // namespace

Program normalize(const Program& program, std::span<const std::uint32_t> left_out) {
  Program out;
  out.atoms = program.atoms;
  out.origin = program.origin;
  Normalizer normalizer(out);
  std::vector<bool> defined(program.atoms);
  bool disjunctive = false;
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
    const Rule rule = program.rule(r);
    for (const Atom head : rule.head) defined[head] = true;
    disjunctive = disjunctive || (rule.head.size() > 1 && !rule.choice);
    if (!std::ranges::binary_search(left_out, r)) normalizer.add(rule);
  }
  if (disjunctive) refuse_head_cycles(program);
  for (const auto& [atom, value] : program.externals) {
    if (defined[atom]) continue;
    if (value == External::free) out.add_choice(atom);
    if (value == External::on) out.add_normal(atom, {});
  }
  for (const Literal literal : program.assumptions) out.add_constraint(std::vector{negate(literal)});
  return out;
}

void choose_exactly_one(Program& program, std::span<const Atom> atoms) {
  std::vector<Literal> some, none;
  for (const Atom atom : atoms) {
    program.set_external(atom, External::free);
    some.push_back(positive(atom));
    none.push_back(negative(atom));
  }
  program.add_constraint(none);
  program.add({.body = some, .weighted = true, .weights = std::vector<Weight>(some.size(), 1), .bound = 2});
}

PureProgram purify(const Program& normal) {
  PureProgram pure;
  Program& out = pure.rules;
  out.atoms = normal.atoms;
  std::vector<Atom> opposite(normal.atoms, kNoAtom);
  for (std::uint32_t r = 0; r < normal.rule_count(); ++r) {
    const Rule rule = normal.rule(r);
    if (rule.is_constraint()) {
      if (pure.violation == kNoAtom) pure.violation = out.add_atom();
      out.add_normal(pure.violation, rule.body);
    } else if (rule.choice) {
      Atom& hidden = opposite[rule.head[0]];
      if (hidden == kNoAtom) {
        hidden = out.add_atom();
        out.add_normal(hidden, std::vector{negative(rule.head[0])});
      }
      std::vector<Literal> body(rule.body.begin(), rule.body.end());
      body.push_back(negative(hidden));
      out.add_normal(rule.head[0], body);
    } else {
      out.add(rule);
    }
  }
  return pure;
}

}  // namespace ndprop
