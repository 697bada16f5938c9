#include "frontends/language/long_sums.hpp"

#include <algorithm>
#include <array>
#include <set>

#include "engine/program/graph.hpp"
#include "engine/task/terms.hpp"

namespace ndprop {
namespace {

// With the arguments (sum, value) and (sum, tuple), where a sum is its rule's number and variables.
constexpr std::string_view kValueAtom = "__ndprop_value", kTermAtom = "__ndprop_term";

// HEAD :- …, RESULT = #sum{ELEMENTS}, … .
struct Assignment {
  std::string head, aggregate, result;
  std::vector<std::string> elements, other_literals;
  bool counts = false;
};

std::optional<Assignment> assignment_in(std::string_view statement) {
  const std::size_t neck = find_outside_strings(statement, ":-");
  if (neck == std::string_view::npos || statement.starts_with('#') || !statement.ends_with('.'))
    return std::nullopt;
  Assignment found;
  std::string outside = found.head = statement.substr(0, neck);
  for (const std::string& literal :
       split_outside_brackets(statement.substr(neck + 2, statement.size() - neck - 3), ",;")) {
    const std::size_t open = literal.find('{');
    const std::string left = squeeze(literal.substr(0, open)), result = left.substr(0, left.find('='));
    const bool counts = left == result + "=#count";
    if (open == std::string::npos || !trim(literal).ends_with('}') || !found.aggregate.empty() ||
        (!counts && left != result + "=#sum") || variables_in(result) != std::set{result}) {
      outside += found.other_literals.emplace_back(literal);
      continue;
    }
    found.aggregate = trim(literal);
    found.result = result;
    found.counts = counts;
    found.elements = split_outside_brackets(literal.substr(open + 1, literal.rfind('}') - open - 1), ";");
  }
  // Conditions and other aggregates have variables of their own, which would pass for the rule's.
  if (found.aggregate.empty() || outside.find_first_of(":{") != std::string::npos) return std::nullopt;
  return found;
}

std::string taken_apart(const Assignment& rule, int number) {
  std::string binders, all_others, sum = concat("s(", number);
  for (const std::string& literal : rule.other_literals) {
    all_others += ", " + literal;
    if (!variables_in(literal).contains(rule.result)) binders += ", " + literal;
  }
  const std::set<std::string> global = variables_in(rule.head + ' ' + all_others);
  for (const std::string& variable : variables_in(rule.aggregate.substr(rule.aggregate.find('{'))))
    if (global.contains(variable) || variable == rule.result) sum += ',' + variable;
  const std::string value = concat(kValueAtom, '(', sum, "),", rule.result, ')');
  std::string text = concat(rule.head, ":- ", value, all_others, ". #external ", value, " : ", rule.aggregate,
                            binders, ". ");
  for (const std::string& element : rule.elements) {
    const std::size_t colon = std::min(find_outside_strings(element, ":"), element.size());
    const std::string_view condition =
        trim(std::string_view(element).substr(std::min(colon + 1, element.size())));
    text += concat(kTermAtom, '(', sum, "),t(", rule.counts ? "1," : "", element.substr(0, colon), ")) :- ",
                   condition.empty() ? "#true" : condition, binders, ". ");
  }
  for (const std::string_view name : {kValueAtom, kTermAtom})
    text += concat("#show ", name, "(A,B) : ", name, "(A,B). ");
  return text;
}

struct Sum {
  std::map<Weight, Atom> values;
  std::map<std::string, std::vector<Literal>> terms;  // by tuple: its condition, of at most one literal
};

// Takes the helpers out of what is shown.
std::map<std::string, Sum> take_sums(Program& program) {
  // gringo puts atoms of its own between what is shown and the atom that it stands for.
  const Graph rules_of = rules_by_head(program);
  const auto behind = [&](Literal literal) {
    for (Atom steps = 0;
         steps < program.atoms && !is_negative(literal) && rules_of[atom_of(literal)].size() == 1; ++steps) {
      const Rule rule = program.rule(rules_of[atom_of(literal)][0]);
      if (rule.choice || rule.weighted || rule.head.size() != 1 || rule.body.size() != 1 ||
          is_negative(rule.body[0]))
        break;
      literal = rule.body[0];
    }
    return literal;
  };
  std::map<std::string, Sum> sums;
  const Program before = program;
  program.clear_outputs();
  for (std::size_t i = 0; i < before.output_count(); ++i) {
    const auto [text, condition] = before.output(i);
    const std::string_view name = predicate_of(text);
    if (name != kValueAtom && name != kTermAtom) {
      program.show(text, condition);
      continue;
    }
    const auto arguments =
        split_outside_brackets(text.substr(name.size() + 1, text.size() - name.size() - 2), ",");
    if (condition.size() > 1 || (name == kValueAtom && condition.empty())) return {};
    Sum& sum = sums[arguments.at(0)];
    if (name == kValueAtom)
      sum.values[to_integer(arguments.at(1)).value_or(0)] = atom_of(behind(condition[0]));
    else
      sum.terms[arguments.at(1)] =
          condition.empty() ? std::vector<Literal>() : std::vector{behind(condition[0])};
  }
  return sums;
}

bool depends_on_itself(Program program, const std::map<std::string, Sum>& sums) {
  const Atom first_sum = program.atoms;
  for (const auto& [name, sum] : sums) {
    const Atom whole = program.add_atom();
    for (const auto& [tuple, condition] : sum.terms) program.add_normal(whole, condition);
    for (const auto& [value, atom] : sum.values) program.add_normal(atom, std::array{positive(whole)});
  }
  const Components loops(dependencies(program, true));
  return std::any_of(loops.of.begin() + first_sum, loops.of.end(),
                     [&](std::uint32_t loop) { return loops.cyclic[loop]; });
}

// A value holds if the sum is at least that, and not at least the next.
void add_rules(Program& program, const Sum& sum) {
  std::map<Literal, Weight> weight_of;
  Weight least = 0;
  for (const auto& [tuple, condition] : sum.terms) {
    // A tuple with no number first is ignored, as gringo has said.
    const Weight weight =
        to_integer(std::string_view(tuple).substr(2, tuple.find_first_of(",)") - 2)).value_or(0);
    if (condition.empty() || weight < 0) least += weight;
    if (!condition.empty() && weight != 0)
      weight_of[weight < 0 ? negate(condition[0]) : condition[0]] += std::abs(weight);
  }
  std::vector<Literal> body;
  std::vector<Weight> weights;
  for (const auto& [literal, weight] : weight_of) {
    body.push_back(literal);
    weights.push_back(weight);
  }
  std::map<Weight, Atom> at_least;
  const auto reaching = [&](Weight bound) {
    const auto [entry, added] = at_least.try_emplace(bound);
    if (!added) return entry->second;
    entry->second = program.add_atom();
    program.long_sums.push_back(program.rule_count());
    program.add({.head = {&entry->second, 1},
                 .body = body,
                 .weighted = true,
                 .weights = weights,
                 .bound = bound - least});
    return entry->second;
  };
  for (const auto& [value, atom] : sum.values) {
    program.externals.erase(atom);
    program.add_normal(atom, std::array{positive(reaching(value)), negative(reaching(value + 1))});
  }
}

}  // namespace

std::optional<PreparedSources> with_sums_apart(PreparedSources sources) {
  int count = 0;
  for (Source& file : sources.files) {
    if (file.text.find("#sum") == std::string::npos && file.text.find("#count") == std::string::npos)
      continue;
    file.text = with_statements(file.text, [&](std::string_view statement, std::size_t /*at*/) {
      const std::optional<Assignment> rule = assignment_in(statement);
      return rule ? on_one_line(taken_apart(*rule, count++)) : std::string(statement);
    });
  }
  return count > 0 ? std::optional(std::move(sources)) : std::nullopt;
}

bool join_sums(Program& program, std::size_t least_size) {
  const std::map<std::string, Sum> sums = take_sums(program);
  std::size_t literals = 0;
  for (const auto& [name, sum] : sums) literals += sum.values.size() * sum.terms.size();
  if (literals < least_size || depends_on_itself(program, sums)) return false;
  for (const auto& [name, sum] : sums) add_rules(program, sum);
  return true;
}

}  // namespace ndprop
