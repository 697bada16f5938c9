#include "frontends/language/annotated.hpp"

#include <algorithm>
#include <cctype>

#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

// Each _ becomes a variable of its own.
std::string with_named_variables(std::string_view text, int& count) {
  std::string named;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t end = std::max(word_end(text, at), past_token(text, at));
    named += text.substr(at, end - at) == "_" ? concat("_NdpropAny", count++) : text.substr(at, end - at);
    at = end;
  }
  return named;
}

std::string without_braces(std::string_view text) {
  std::string outside;
  int depth = 0;
  for (std::size_t at = 0; at < text.size(); at = past_token(text, at)) {
    depth += text[at] == '{' ? 1 : text[at] == '}' ? -1 : 0;
    outside += depth == 0 ? text.substr(at, past_token(text, at) - at) : " ";
  }
  return outside;
}

// The body with names for the anonymous variables that it binds, and its global variables.
HelperRules::Occasion with_variables(const std::string& body) {
  HelperRules::Occasion result;
  int anonymous = 0;
  for (const std::string& part : split_outside_brackets(body, ";")) {
    bool is_condition = false;  // which goes on to the next semicolon
    const char* separator = result.when.empty() ? "" : "; ";
    for (std::string literal : split_outside_brackets(part, ",")) {
      is_condition = is_condition || find_outside_strings(without_braces(literal), ":") != kNowhere;
      if (!is_condition && literal.substr(0, word_end(literal, 0)) != "not" &&
          find_outside_strings(literal, "{") == kNowhere)
        literal = with_named_variables(literal, anonymous);
      if (!is_condition) result.bound.merge(variables_in(without_braces(literal)));
      result.when += std::exchange(separator, ", ") + literal;
    }
  }
  return result;
}

std::string opposite(const std::string& literal) {
  const auto [atom, is_true] = observed_literal(literal);
  return is_true ? "not " + atom : atom;
}

class Rewriter {
 public:
  Rewriter(const Source& file, std::size_t index, bool asks, bool observes)
      : plain(file.text),
        name_(file.name),
        text_(file.text),
        rules_(index),
        asks_(asks),
        observes_(observes) {}

  std::string run() {
    std::string out;
    for (std::size_t at = 0; at < text_.size();) {
      const std::size_t first = std::min(text_.find_first_not_of(" \t\n", at), text_.size());
      out += text_.substr(at, first - at);
      at = first;
      const std::string written = statement(at);
      const std::string_view was = text_.substr(first, at - first);
      out += written.empty() ? std::string(was)
                             : on_one_line(written).append(std::ranges::count(was, '\n'), '\n');
    }
    return out;
  }

  std::string plain;

 private:
  std::string place(std::size_t at) {
    line_ += std::ranges::count(text_.substr(counted_, at - counted_), '\n');
    counted_ = at;
    return concat(name_, ':', line_, ':', at - (at == 0 ? kNowhere : text_.rfind('\n', at - 1)));
  }
  void blank(std::size_t first, std::size_t end) {
    for (char& c : std::span(plain).subspan(first, end - first)) c = c == '\n' ? c : ' ';
  }

  // Moves `at` past it. Empty if it stays as it is.
  std::string statement(std::size_t& at) {
    const std::size_t first = at;
    if (annotation_end(text_, at) != kNowhere) return probabilistic_rule(at);
    if (text_.substr(at).starts_with("#query")) return query_with_evidence(at);
    at = statement_end(text_, at);
    const std::string_view whole = text_.substr(first, at - first),
                           word = whole.substr(0, word_end(whole, 0));
    if (!whole.ends_with('.') || !((asks_ && word == "query") || (observes_ && word == "evidence")))
      return "";
    const std::size_t neck = std::min(find_outside_strings(whole, ":-"), whole.size() - 1);
    const std::string_view head = trim(trim(whole.substr(0, neck)).substr(word.size()));
    if (!head.starts_with('(') || !head.ends_with(')')) return "";
    const std::vector<std::string> terms = split_outside_brackets(head.substr(1, head.size() - 2), ",");
    const HelperRules::Occasion occasion = with_variables(
        neck + 1 == whole.size() ? "" : std::string(whole.substr(neck + 2, whole.size() - neck - 3)));
    const std::string where = place(first);
    blank(first, at);
    if (word == "query") {
      if (terms.size() != 1) refuse_at(where, "query takes one atom");
      int anonymous = static_cast<int>(whole.size());
      const std::string atom = with_named_variables(terms[0], anonymous);
      return rules_.query(atom, atom, occasion);
    }
    if (terms.empty() || terms.size() > 2 || (terms.size() == 2 && terms[1] != "true" && terms[1] != "false"))
      refuse_at(where, "evidence takes an atom, and perhaps true or false");
    if (!std::ranges::includes(occasion.bound, variables_in(terms[0])))
      refuse_at(where, "evidence must be ground");
    return rules_.evidence(terms.size() == 2 && terms[1] == "false" ? terms[0] : "not " + terms[0], occasion);
  }

  // At a semicolon, a neck or a full stop.
  std::size_t head_end(std::size_t at) const {
    for (int depth = 0; at < text_.size();
         at = text_.substr(at).starts_with("..") ? at + 2 : past_token(text_, at)) {
      depth += text_[at] == '(' ? 1 : text_[at] == ')' ? -1 : 0;
      if ((text_[at] == '.' && !text_.substr(at).starts_with("..")) ||
          (depth == 0 && (text_[at] == ';' || text_[at] == ':')))
        break;
    }
    return at;
  }

  std::string probabilistic_rule(std::size_t& at) {
    ProbabilisticRule rule{.heads = {}, .body = {}, .variables = {}, .place = place(at)};
    while (rule.heads.empty() || text_.substr(at).starts_with(';')) {
      if (!rule.heads.empty()) ++at;
      const std::size_t marks = annotation_end(text_, at);
      if (marks == kNowhere) refuse_at(place(at), "each head of this rule needs a probability");
      const std::size_t end = head_end(marks + 2);
      const std::string atom(trim(text_.substr(marks + 2, end - marks - 2)));
      if (atom.empty() || atom[0] == '{' || atom.starts_with("\\+") ||
          atom.substr(0, word_end(atom, 0)) == "not")
        refuse_at(place(marks), "only an atom can have a probability");
      rule.heads.push_back({std::string(trim(text_.substr(at, marks - at))), atom});
      rule.variables.merge(variables_in(atom));
      blank(at, marks + 2);
      at = end;
    }
    if (text_.substr(at).starts_with(":-")) {
      const std::size_t body = at + 2;
      for (at = body; at < text_.size() && (text_[at] != '.' || text_.substr(at).starts_with(".."));)
        at = text_[at] == '.' ? at + 2 : past_token(text_, at);
      HelperRules::Occasion occasion = with_variables(std::string(text_.substr(body, at - body)));
      rule.body = occasion.when;
      rule.variables.merge(occasion.bound);
    }
    if (!text_.substr(at).starts_with('.')) refuse_at(place(at), "expected :- or a full stop here");
    ++at;
    std::string text;
    const int number = rules_.new_rule(rule, text);
    return text + rules_.rules_of(number, rule);
  }

  // #query(a, not b | c, not d), whose full stop may be left out.
  std::string query_with_evidence(std::size_t& at) {
    const std::size_t first = at, open = text_.find_first_not_of(" \t", word_end(text_, at + 1));
    const std::string where = place(first);
    if (open == kNowhere || text_[open] != '(')
      refuse_at(where, "expected #query(ATOMS) or #query(ATOMS | ATOMS)");
    at = open + 1;
    for (int depth = 1; depth > 0; at = past_token(text_, at)) {
      if (at == text_.size()) refuse_at(where, "this #query never ends");
      depth += text_[at] == '(' ? 1 : text_[at] == ')' ? -1 : 0;
    }
    const std::string inside = on_one_line(std::string(text_.substr(open + 1, at - open - 2)));
    if (text_.substr(at).starts_with('.')) ++at;
    blank(first, at);
    const std::vector<std::string> sides = split_outside_brackets(inside, "|");
    if (sides.empty() || sides.size() > 2)
      refuse_at(where, "expected #query(ATOMS) or #query(ATOMS | ATOMS)");
    if (inside.find("undef ") != kNowhere)
      refuse_at(where, "undef is not supported, as stable models are total");
    if (!variables_in(inside).empty() && sides.size() == 1 && split_outside_brackets(inside, ",").size() == 1)
      return rules_.query(inside, inside, {});
    const std::string name = constant_for(trim(inside));
    std::string text = rules_.query(name, sides[0], {});
    try {
      for (const std::string& literal : split_outside_brackets(sides[0], ",")) observed_literal(literal);
      for (const std::string& literal : split_outside_brackets(sides.size() == 2 ? sides[1] : "", ","))
        text += HelperRules::evidence_for(name, opposite(literal));
    } catch (const Error& error) {
      refuse_at(where, error.what());
    }
    return text;
  }

  const std::string& name_;
  std::string_view text_;
  HelperRules rules_;
  bool asks_, observes_;
  std::size_t counted_ = 0;  // how far the lines are
  std::ptrdiff_t line_ = 1;
};

}  // namespace

// A point is a decimal one only between the digits of a number, or before them at the very start.
std::size_t annotation_end(std::string_view text, std::size_t at) {
  constexpr std::string_view kSigns = " \t\n+-*/(),[]?";
  const std::size_t first = std::min(text.find_first_not_of(" \t\n", at), text.size());
  for (at = first; at < text.size();) {
    if (text.substr(at).starts_with("::")) return at > first ? at : kNowhere;
    const bool is_number = is_digit(text[at]);
    const std::size_t end = word_end(text, at);
    if ((is_number || (end == at && at == first)) && end + 1 < text.size() && text[end] == '.' &&
        is_digit(text[end + 1]))
      at = word_end(text, end + 1);
    else if (end > at)
      at = end;
    else if (kSigns.find(text[at++]) == kNowhere)
      break;
  }
  return kNowhere;
}

bool is_never_read(const std::vector<Source>& files, std::string_view word) {
  for (const Source& file : files) {
    const std::string_view text = file.text;
    for (std::size_t at = text.find(word); at != kNowhere; at = text.find(word, at + 1)) {
      if (word_end(text, at) != at + word.size() ||
          (at > 0 && (is_in_word(text[at - 1]) || text[at - 1] == '#')))
        continue;
      if (const std::size_t before = at == 0 ? kNowhere : text.find_last_not_of(" \t\n", at - 1);
          before != kNowhere && text[before] != '.')
        return false;
    }
  }
  return true;
}

std::vector<std::string> rewrite_probabilities(std::vector<Source>& files) {
  const auto has_probability = [](const Source& file) {
    if (file.text.find("::") == std::string::npos) return false;
    for (std::size_t at = 0; at < file.text.size(); at = statement_end(file.text, at))
      if (annotation_end(file.text, at) != kNowhere) return true;
    return false;
  };
  if (std::ranges::none_of(files, has_probability)) return {};
  const bool asks = is_never_read(files, "query"), observes = is_never_read(files, "evidence");
  std::vector<std::string> plain;
  for (Source& file : files) {
    Rewriter rewriter(file, plain.size(), asks, observes);
    file.text = rewriter.run();
    plain.push_back(std::move(rewriter.plain));
  }
  return plain;
}

std::pair<std::string, bool> observed_literal(const std::string& literal) {
  std::string_view atom = trim(literal);
  const std::size_t sign = atom.starts_with("\\+") ? 2 : atom.substr(0, word_end(atom, 0)) == "not" ? 3 : 0;
  atom = trim(atom.substr(sign));
  const std::string_view name = atom.substr(atom.starts_with('-') ? 1 : 0);
  const std::string_view arguments = name.substr(word_end(name, 0));
  const bool is_one_term = arguments.empty() || (arguments.starts_with('(') && arguments.ends_with(')'));
  const auto has = [&](std::string_view word) { return find_outside_strings(atom, word) != kNowhere; };
  if (name.empty() || !std::islower(static_cast<unsigned char>(name[0])) || !is_one_term ||
      !variables_in(atom).empty() || has(":") || has("#") || has("%") || has(";") || has(". ") ||
      split_outside_brackets(atom, ",").size() != 1)
    fail('\'', literal, "' is neither a ground atom nor `not` before one");
  return {squeeze(atom), sign == 0};
}

std::string evidence_statement(const std::string& literal) {
  return HelperRules(0).evidence(opposite(literal), {});
}

}  // namespace ndprop
