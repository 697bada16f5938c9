#include "engine/program/program.hpp"

#include <algorithm>

#include "kernels/error.hpp"

namespace ndprop {

void Program::add(const Rule& rule) {
  if (items_.size() + rule.head.size() + rule.body.size() > (1U << 30))
    fail(origin, ": the program has more than 2^30 literals");
  records_.push_back({static_cast<std::uint32_t>(items_.size()), static_cast<std::uint32_t>(rule.body.size()),
                      rule.weighted ? static_cast<std::uint32_t>(weight_bodies_.size()) : kUnweighted,
                      static_cast<std::uint32_t>(rule.head.size()), rule.choice ? 1U : 0U});
  for (const Atom atom : rule.head) items_.push_back(atom);
  if (rule.weighted) {
    WeightBody body = weight_bodies_.empty() ? WeightBody{} : weight_bodies_.back();
    const bool is_shared =
        std::ranges::equal(rule.body, std::span(items_).subspan(body.first_literal, body.size)) &&
        std::ranges::equal(rule.weights, std::span(weights_).subspan(body.first_weight, body.size));
    if (!is_shared)
      body = {.bound = 0,
              .first_literal = static_cast<std::uint32_t>(items_.size()),
              .first_weight = static_cast<std::uint32_t>(weights_.size()),
              .size = records_.back().body_size};
    body.bound = rule.bound;
    weight_bodies_.push_back(body);
    if (is_shared) return;
    weights_.insert(weights_.end(), rule.weights.begin(), rule.weights.end());
  }
  for (const Literal literal : rule.body) items_.push_back(literal);
}

void Program::show(std::string_view text, std::span<const Literal> condition) {
  texts_ += text;
  conditions_.insert(conditions_.end(), condition.begin(), condition.end());
  output_ends_.push_back({texts_.size(), conditions_.size()});
}

Atom Program::add_named_atom(std::string_view name) {
  const Literal literal = positive(add_atom());
  show(name, {&literal, 1});
  return atom_of(literal);
}

void Program::set_external(Atom atom, External value) {
  External& held = externals.try_emplace(atom, value).first->second;
  if (held != External::released) held = value;
}

Output Program::output(std::size_t index) const {
  const OutputEnd begin = index > 0 ? output_ends_[index - 1] : OutputEnd{0, 0}, end = output_ends_[index];
  return {{texts_.data() + begin.text, end.text - begin.text},
          {conditions_.data() + begin.condition, end.condition - begin.condition}};
}

std::vector<std::string_view> Program::shown(const Model& model) const {
  std::vector<std::string_view> texts;
  for (std::size_t i = 0; i < output_count(); ++i) {
    const Output item = output(i);
    if (std::ranges::all_of(item.condition, [&](Literal l) { return holds(model, l); }))
      texts.push_back(item.text);
  }
  return texts;
}

std::vector<std::string_view> Program::names() const {
  std::vector<std::string_view> names(atoms);
  for (std::size_t i = 0; i < output_count(); ++i) {
    const Output item = output(i);
    if (item.condition.size() == 1 && !is_negative(item.condition[0]))
      names[atom_of(item.condition[0])] = item.text;
  }
  return names;
}

std::vector<Weight> Program::costs(const Model& model) const {
  std::vector<Weight> costs;
  for (const auto& [priority, terms] : minimize) {
    Weight sum = 0;
    for (const WeightedLiteral& term : terms) sum += holds(model, term.literal) ? term.weight : 0;
    costs.push_back(sum);
  }
  return costs;
}

}  // namespace ndprop
