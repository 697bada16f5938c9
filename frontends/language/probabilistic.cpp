#include "frontends/language/probabilistic.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>

#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

constexpr std::string_view kConstant = "__ndprop_p_text", kHexDigits = "0123456789abcdef";

class Arithmetic {
 public:
  Arithmetic(std::string_view text, const std::vector<double>& values) : rest_(text), values_(values) {}

  std::optional<double> whole() {
    const double value = sum();
    return rest_.empty() && std::isfinite(value) ? std::optional(value) : std::nullopt;
  }

 private:
  bool take(char c) {
    if (!rest_.starts_with(c)) return false;
    rest_.remove_prefix(1);
    return true;
  }
  double sum() {
    double value = product();
    while (rest_.starts_with('+') || rest_.starts_with('-'))
      value += take('+') ? product() : (take('-'), -product());
    return value;
  }
  double product() {
    double value = factor();
    while (rest_.starts_with('*') || rest_.starts_with('/'))
      value = take('*') ? value * factor() : (take('/'), value / factor());
    return value;
  }
  double factor() {
    constexpr int kMostBrackets = 100;
    if (take('(')) {
      const double value = ++brackets_ > kMostBrackets ? NAN : sum();
      return take(')') ? value : NAN;
    }
    const bool is_value = take('$');
    double number = NAN;
    rest_.remove_prefix(std::from_chars(rest_.data(), rest_.data() + rest_.size(), number).ptr -
                        rest_.data());
    if (!is_value) return number;
    return number >= 0 && number < static_cast<double>(values_.size())
               ? values_[static_cast<std::size_t>(number)]
               : NAN;
  }

  std::string_view rest_;
  const std::vector<double>& values_;
  int brackets_ = 0;
};

std::string in_quotes(std::string text) {
  replace_all(text, "\\", "\\\\");
  replace_all(text, "\"", "\\\"");
  return '"' + on_one_line(std::move(text)) + '"';
}

// A function, since a tuple of one or no terms is awkward.
template <class Terms>
std::string listed(const Terms& terms) {
  std::string text = "x(0";
  for (const std::string& term : terms) text += ',' + term;
  return text + ')';
}

bool is_learnt(const std::string& probability) { return probability.starts_with("t("); }

// With $K for each variable or constant, which it adds to `names`.
std::string with_values(const std::string& probability, std::vector<std::string>& names) {
  std::string text;
  for (std::size_t at = 0; at < probability.size();) {
    std::size_t end = at;
    while (end < probability.size() && (is_in_word(probability[end]) || probability[end] == '.')) ++end;
    const std::string word = probability.substr(at, std::max(end, at + 1) - at);
    at += word.size();
    if (!std::isalpha(static_cast<unsigned char>(word[0])) && word[0] != '_') {
      text += word;
      continue;
    }
    text += concat('$', names.size());
    names.push_back(word);
  }
  return text;
}

// What to compute each head's probability from, and the terms whose values that needs.
std::pair<std::vector<std::string>, std::vector<std::string>> expressions_of(const ProbabilisticRule& rule) {
  std::vector<std::string> expressions, names;
  for (const ProbabilisticRule::Head& head : rule.heads) {
    const std::string written = squeeze(on_one_line(head.probability));
    expressions.push_back(is_learnt(written) ? written : with_values(written, names));
  }
  return {expressions, names};
}

void check_probability(const ProbabilisticRule& rule, const std::string& written,
                       const std::string& expression, std::size_t names) {
  if (expression.starts_with('[')) refuse_at(rule.place, "intervals of probabilities are not supported");
  if (is_learnt(expression)) {
    const std::string inside = expression.substr(2, expression.size() - 3);
    if (!expression.ends_with(')') || (inside != "_" && !evaluate(inside)))
      refuse_at(rule.place, "write a learnt probability as t(_) or t(0.4), not " + written);
    if (names > 0) refuse_at(rule.place, "a rule with a learnt probability can have no variable one");
    return;
  }
  // Values that no sum or difference of a few is likely to make 0.
  std::vector<double> values;
  while (values.size() < names) values.push_back(std::exp(1 + static_cast<double>(values.size() % 64)));
  if (!evaluate(expression, values))
    refuse_at(rule.place, "'" + std::string(trim(written)) + "' is no probability");
}

// A pool or an interval in a head gives an instance for each of its terms, so the head must be read back from
// the instance.
std::string head_pattern(const std::string& atom, const std::string& place) {
  const std::size_t open = atom.find('(');
  if (open == std::string::npos || !atom.ends_with(')') ||
      std::min(find_outside_strings(atom, ".."), find_outside_strings(atom, ";")) == std::string::npos)
    return "";
  std::set<std::size_t> arities;
  for (const std::string& arguments :
       split_outside_brackets(atom.substr(open + 1, atom.size() - open - 2), ";"))
    arities.insert(split_outside_brackets(arguments, ",").size());
  if (arities.size() != 1) refuse_at(place, "the terms of this pool differ in their number of arguments");
  std::string pattern = atom.substr(0, open + 1);
  for (std::size_t i = 0; i < *arities.begin(); ++i)
    pattern += concat(i > 0 ? "," : "", "_NdpropArgument", i);
  return pattern + ')';
}

std::string shown(const std::string& atom) { return concat("#show ", atom, " : ", atom, ". "); }

}  // namespace

void refuse_at(const std::string& place, const std::string& cause) {
  throw Error(place + ": error: " + cause, Error::Kind::program);
}

std::string constant_for(std::string_view text) {
  std::string name(kConstant);
  for (const unsigned char c : text) name += {kHexDigits[c / 16], kHexDigits[c % 16]};
  return name;
}

std::string with_constants_shown(std::string_view atom) {
  std::string text;
  for (std::size_t at = atom.find(kConstant); at != std::string_view::npos; at = atom.find(kConstant)) {
    text += atom.substr(0, at);
    atom.remove_prefix(at + kConstant.size());
    for (; atom.size() > 1 && kHexDigits.find(atom[0]) != std::string_view::npos; atom.remove_prefix(2))
      text += static_cast<char>(16 * kHexDigits.find(atom[0]) + kHexDigits.find(atom[1]));
  }
  return text.append(atom);
}

std::optional<double> evaluate(std::string_view expression, const std::vector<double>& values) {
  return Arithmetic(expression, values).whole();
}

std::string HelperRules::name(const char* kind, int number) const {
  return concat(kHelper, kind, file_, '_', number);
}

// Each rule has predicates of its own, or gringo would match every rule's head with every rule's body.
int HelperRules::new_rule(const ProbabilisticRule& rule, std::string& text) {
  const int number = next_++;
  const auto [expressions, names] = expressions_of(rule);
  for (const std::string& own : names)
    if (!variables_in(own).empty() && !rule.variables.contains(own))
      refuse_at(rule.place, "the probability has a variable that the body does not bind");
  for (std::size_t i = 0; i < rule.heads.size(); ++i) {
    const ProbabilisticRule::Head& head = rule.heads[i];
    check_probability(rule, head.probability, expressions[i], names.size());
    text += concat(kHelper, "head(", file_, ',', number, ',', i, ',', in_quotes(expressions[i]), ',',
                   is_learnt(expressions[i]) ? learnt_++ : -1, ',',
                   in_quotes(head.label.empty() ? head.atom : head.label), ',', in_quotes(rule.place), "). ");
  }
  if (!std::exchange(shows_rules_, true)) text += shown(concat(kHelper, "head(", file_, ",B,C,D,E,F,G)"));
  const std::string chance = concat(name("chance", number), "(I,K,V,H)");
  text += concat("#defined ", name("body", number), "/3. #external ", name("chance", number), "(0..",
                 rule.heads.size() - 1, ",K,V,H) : ", name("body", number), "(K,V,H). ", shown(chance));
  const std::string key = listed(rule.variables);
  for (std::size_t i = 0; i < rule.heads.size(); ++i) {
    const std::string pattern = head_pattern(rule.heads[i].atom, rule.place);
    std::vector<std::string> heads;
    while (heads.size() < rule.heads.size())
      heads.push_back(heads.size() == i && !pattern.empty() ? pattern : concat("_NdpropHead", heads.size()));
    const std::string instance = concat(key, ",_NdpropValues,", listed(heads), ')');
    text += concat(pattern.empty() ? rule.heads[i].atom : pattern, " :- ", name("body", number), '(',
                   instance, ", ", name("chance", number), '(', i, ',', instance, ". ");
  }
  return number;
}

std::string HelperRules::rules_of(int number, const ProbabilisticRule& rule) const {
  std::vector<std::string> heads;
  for (const ProbabilisticRule::Head& head : rule.heads) heads.push_back(head.atom);
  return concat(name("body", number), '(', listed(rule.variables), ',', listed(expressions_of(rule).second),
                ',', listed(heads), ')', rule.body.empty() ? "" : " :- ", rule.body, ". ");
}

// An external is there for every instance that could hold, and depends on none.
std::string HelperRules::possibly(const std::string& atom, const std::string& when) {
  return when.empty() ? atom + ". " : concat("#external ", atom, " : ", when, ". [true] ");
}

// The statement that declares it, and the start of a body.
std::pair<std::string, std::string> HelperRules::guard_for(const Occasion& occasion) {
  if (occasion.when.empty()) return {"", "#true"};
  const std::string guard = concat(new_predicate("asked"), '(', listed(occasion.bound), ')');
  return {possibly(guard, occasion.when), guard};
}

std::string HelperRules::query(const std::string& name, const std::string& holds, const Occasion& occasion) {
  auto [text, guard] = guard_for(occasion);
  text +=
      concat("#show ", kHelper, "asks. #show ", kHelper, "answer(", name, ") : ", guard, ", ", holds, ". ");
  if (std::ranges::includes(occasion.bound, variables_in(name)))
    text += concat("#show ", kHelper, "query(", name, ") : ", guard, ". ");
  return text;
}

std::string HelperRules::evidence(const std::string& refuted, const Occasion& occasion) {
  const auto [text, guard] = guard_for(occasion);
  const std::string atom = concat(kHelper, "refuted");
  return concat(text, atom, " :- ", guard, ", ", refuted, ". ", shown(atom));
}

std::string HelperRules::evidence_for(const std::string& name, const std::string& refuted) {
  const std::string atom = concat(kHelper, "against(", name, ')');
  return concat(atom, " :- ", refuted, ". ", shown(atom));
}

std::string HelperRules::stratified_only() {
  return concat(kHelper, "stratified. ", shown(concat(kHelper, "stratified")));
}

}  // namespace ndprop
