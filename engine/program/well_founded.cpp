#include "engine/program/well_founded.hpp"

#include "engine/program/graph.hpp"

namespace ndprop {
namespace {

Value value_of(const std::vector<Value>& values, Literal literal) {
  const Value value = values[atom_of(literal)];
  if (value == Value::undecided || !is_negative(literal)) return value;
  return value == Value::yes ? Value::no : Value::yes;
}

// Counters do the forward inference. A positive loop is searched for unfounded atoms only after
// one of its rules has been weakened, so chains of any length take linear time.
class WellFounded {
 public:
  explicit WellFounded(const Program& program)
      : program_(program),
        uses_(occurrences(program)),
        rules_of_(rules_by_head(program)),
        loops_(dependencies(program, false)),
        members_(loops_.count,
                 [&](const auto& add) {
                   for (Atom atom = 0; atom < program.atoms; ++atom)
                     if (loops_.cyclic[loops_.of[atom]]) add(loops_.of[atom], atom);
                 }),
        values_(program.atoms, Value::undecided),
        missing_(program.rule_count()),
        spare_(program.rule_count()),
        live_(program.atoms, 0),
        dirty_(loops_.count, false) {}

  std::vector<Value> run() {
    for (std::uint32_t r = 0; r < program_.rule_count(); ++r) {
      const Rule rule = program_.rule(r);
      if (rule.head.empty()) continue;
      missing_[r] = rule.needed();
      spare_[r] = -rule.needed();
      for (std::size_t i = 0; i < rule.body.size(); ++i) spare_[r] += rule.weight(i);
      ++live_[rule.head[0]];
      if (missing_[r] <= 0 && !rule.choice) assign(positive(rule.head[0]));
    }
    for (Atom atom = 0; atom < program_.atoms; ++atom) {
      if (live_[atom] == 0) assign(negative(atom));
      touch(atom);
    }
    propagate();
    while (!to_search_.empty()) {
      const std::uint32_t loop = to_search_.back();
      to_search_.pop_back();
      dirty_[loop] = false;
      falsify_unfounded(loop);
      propagate();
    }
    return std::move(values_);
  }

 private:
  void assign(Literal literal) {
    Value& value = values_[atom_of(literal)];
    if (value != Value::undecided) return;
    value = is_negative(literal) ? Value::no : Value::yes;
    queue_.push_back(literal);
  }

  void touch(Atom atom) {
    const std::uint32_t loop = loops_.of[atom];
    if (!loops_.cyclic[loop] || dirty_[loop] || values_[atom] != Value::undecided) return;
    dirty_[loop] = true;
    to_search_.push_back(loop);
  }

  void propagate() {
    while (!queue_.empty()) {
      const Literal literal = queue_.back();
      queue_.pop_back();
      for (const Occurrence use : uses_[literal]) {
        const Rule rule = program_.rule(use.rule);
        if (rule.head.empty() || rule.choice) continue;
        missing_[use.rule] -= rule.weight(use.position);
        if (missing_[use.rule] <= 0) assign(positive(rule.head[0]));
      }
      for (const Occurrence use : uses_[negate(literal)]) {
        const Rule rule = program_.rule(use.rule);
        if (rule.head.empty() || spare_[use.rule] < 0) continue;
        spare_[use.rule] -= rule.weight(use.position);
        if (spare_[use.rule] < 0 && --live_[rule.head[0]] == 0) assign(negative(rule.head[0]));
        touch(rule.head[0]);
      }
    }
  }

  bool is_open(Atom atom, std::uint32_t loop) const {
    return loops_.of[atom] == loop && values_[atom] == Value::undecided;
  }

  void falsify_unfounded(std::uint32_t loop) {
    founded_.resize(program_.atoms);
    reach_.resize(program_.rule_count());
    std::vector<Atom> found;
    const auto support = [&](std::uint32_t r, Atom head) {
      if (reach_[r] < 0 || founded_[head]) return;
      founded_[head] = true;
      found.push_back(head);
    };
    for (const Atom atom : members_[loop]) {
      founded_[atom] = false;
      if (!is_open(atom, loop)) continue;
      for (const std::uint32_t r : rules_of_[atom]) {
        const Rule rule = program_.rule(r);
        reach_[r] = spare_[r];
        for (std::size_t i = 0; i < rule.body.size(); ++i)
          if (!is_negative(rule.body[i]) && is_open(atom_of(rule.body[i]), loop)) reach_[r] -= rule.weight(i);
        support(r, atom);
      }
    }
    while (!found.empty()) {
      const Atom atom = found.back();
      found.pop_back();
      for (const Occurrence use : uses_[positive(atom)]) {
        const Rule rule = program_.rule(use.rule);
        if (rule.head.empty() || !is_open(rule.head[0], loop)) continue;
        reach_[use.rule] += rule.weight(use.position);
        support(use.rule, rule.head[0]);
      }
    }
    for (const Atom atom : members_[loop])
      if (!founded_[atom]) assign(negative(atom));
  }

  const Program& program_;
  Lists<Occurrence> uses_;
  Graph rules_of_;
  Components loops_;
  Graph members_;
  std::vector<Value> values_;
  // By rule: the weight it lacks to fire, the weight it can still lose, and the latter without
  // the loop's unfounded atoms.
  std::vector<Weight> missing_, spare_, reach_;
  std::vector<std::uint32_t> live_, to_search_;
  std::vector<bool> dirty_, founded_;
  std::vector<Literal> queue_;
};

}  // namespace

std::vector<Value> well_founded(const Program& normal) { return WellFounded(normal).run(); }

Program simplify(const Program& normal, const std::vector<Value>& values, const std::vector<Atom>& kept) {
  Program out;
  out.origin = normal.origin;
  std::vector<Atom> renamed(normal.atoms, kNoAtom);
  for (const Atom atom : kept) {
    renamed[atom] = out.add_atom();
    if (values[atom] == Value::yes) out.add_normal(renamed[atom], {});
  }
  std::vector<Literal> body;
  std::vector<Weight> weights;
  for (std::uint32_t r = 0; r < normal.rule_count(); ++r) {
    const Rule rule = normal.rule(r);
    const Atom head = rule.head.empty() ? kNoAtom : renamed[rule.head[0]];
    if (!rule.head.empty() && (head == kNoAtom || values[rule.head[0]] != Value::undecided)) continue;
    body.clear();
    weights.clear();
    Weight needed = rule.needed(), open = 0;
    for (std::size_t i = 0; i < rule.body.size(); ++i) {
      const Value value = value_of(values, rule.body[i]);
      if (value == Value::yes) needed -= rule.weight(i);
      if (value != Value::undecided) continue;
      open += rule.weight(i);
      body.push_back(with_atom(rule.body[i], renamed[atom_of(rule.body[i])]));
      weights.push_back(rule.weight(i));
    }
    if (open >= needed)
      out.add({{&head, rule.head.size()}, body, rule.choice, rule.weighted, weights, needed});
  }
  return out;
}

Residual::Residual(const Program& normal) : values(well_founded(normal)) {
  for (Atom atom = 0; atom < normal.atoms; ++atom)
    if (values[atom] == Value::undecided) original.push_back(atom);
  rules = simplify(normal, values, original);
}

Model Residual::lift(const Model& decided) const {
  Model model(values.size());
  for (std::size_t atom = 0; atom < values.size(); ++atom) model[atom] = values[atom] == Value::yes ? 1 : 0;
  for (std::size_t i = 0; i < original.size(); ++i) model[original[i]] = decided[i];
  return model;
}

}  // namespace ndprop
