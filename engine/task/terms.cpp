#include "engine/task/terms.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <tuple>

namespace ndprop {
namespace {

// Just past the string that opens at `quote`.
std::size_t string_end(std::string_view text, std::size_t quote) {
  std::size_t i = quote + 1;
  while (i < text.size() && text[i] != '"') i += text[i] == '\\' ? 2 : 1;
  return std::min(i + 1, text.size());
}

// The first of `stops` from `at` on that is outside brackets and strings, or the end.
std::size_t find_outside(std::string_view text, std::size_t at, std::string_view stops) {
  for (int depth = 0; at < text.size();) {
    const char c = text[at];
    if (depth <= 0 && stops.find(c) != std::string_view::npos) break;
    depth += c == '(' || c == '[' || c == '{' ? 1 : c == ')' || c == ']' || c == '}' ? -1 : 0;
    at = c == '"' ? string_end(text, at) : at + 1;
  }
  return at;
}

bool is_wildcard(std::string_view pattern, std::size_t p) {
  return pattern[p] == '_' && p > 0 && p + 1 < pattern.size() &&
         (pattern[p - 1] == '(' || pattern[p - 1] == ',') && (pattern[p + 1] == ')' || pattern[p + 1] == ',');
}

template <class T>
std::optional<T> convert(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size()) return std::nullopt;
  return value;
}

}  // namespace

std::string_view trim(std::string_view text) {
  constexpr std::string_view kNoBreakSpace = "\xc2\xa0";
  const auto blank = [](char c) { return c == ' ' || c == '\t' || c == '\n'; };
  while (!text.empty() && (blank(text.front()) || text.starts_with(kNoBreakSpace)))
    text.remove_prefix(blank(text.front()) ? 1 : 2);
  while (!text.empty() && (blank(text.back()) || text.ends_with(kNoBreakSpace)))
    text.remove_suffix(blank(text.back()) ? 1 : 2);
  return text;
}

std::vector<std::string> split_outside_brackets(std::string_view text, std::string_view separators) {
  std::vector<std::string> pieces;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t end = find_outside(text, at, separators);
    if (const std::string_view piece = trim(text.substr(at, end - at)); !piece.empty())
      pieces.emplace_back(piece);
    at = end + 1;
  }
  return pieces;
}

std::string squeeze(std::string_view term) {
  std::string out;
  for (std::size_t at = 0; at < term.size();) {
    const std::size_t end = term[at] == '"' ? string_end(term, at) : at + 1;
    if (term[at] != ' ' && term[at] != '\t') out += term.substr(at, end - at);
    at = end;
  }
  return out;
}

std::string_view predicate_of(std::string_view atom) { return atom.substr(0, atom.find('(')); }

std::optional<std::string> match(std::string_view pattern, std::string_view atom) {
  std::string value;
  std::size_t at = 0;
  for (std::size_t p = 0; p < pattern.size();) {
    const std::size_t length = pattern[p] == '"' ? string_end(pattern, p) - p : 1;
    if (is_wildcard(pattern, p)) {
      const std::size_t end = find_outside(atom, at, ",)");
      if (!value.empty()) value += ',';
      value += atom.substr(at, end - at);
      at = end;
    } else if (atom.substr(at, length) == pattern.substr(p, length)) {
      at += length;
    } else {
      return std::nullopt;
    }
    p += length;
  }
  return at == atom.size() ? std::optional(value) : std::nullopt;
}

std::string fill(std::string_view pattern, std::string_view value) {
  std::string atom;
  for (std::size_t p = 0; p < pattern.size();) {
    const std::size_t length = pattern[p] == '"' ? string_end(pattern, p) - p : 1,
                      end = find_outside(value, 0, ",");
    atom += is_wildcard(pattern, p) ? value.substr(0, end) : pattern.substr(p, length);
    if (is_wildcard(pattern, p)) value.remove_prefix(std::min(end + 1, value.size()));
    p += length;
  }
  return atom;
}

std::pair<std::string, std::vector<bool>> without_stars(std::string_view pattern) {
  std::string plain(pattern);
  std::vector<bool> was_star;
  for (std::size_t p = 0; p < plain.size(); p = plain[p] == '"' ? string_end(plain, p) : p + 1) {
    if (plain[p] == '*') plain[p] = '_';
    if (is_wildcard(plain, p))
      was_star.push_back(pattern[p] == '*');
    else
      plain[p] = pattern[p];
  }
  return {plain, was_star};
}

std::string most_general_atom(std::string predicate, std::size_t arity) {
  for (std::size_t i = 0; i < arity; ++i) predicate += (i == 0 ? "(X" : ",X") + std::to_string(i);
  return arity == 0 ? predicate : predicate + ')';
}

bool term_less(const std::string& a, const std::string& b) {
  const auto key = [](std::string_view term) {
    const auto number = to_integer(term);
    return std::tuple(!number, number.value_or(0), term);
  };
  std::size_t i = 0, j = 0;
  while (i < a.size() && j < b.size()) {
    const std::size_t a_end = find_outside(a, i, ","), b_end = find_outside(b, j, ",");
    const auto left = key(std::string_view(a).substr(i, a_end - i)),
               right = key(std::string_view(b).substr(j, b_end - j));
    if (left != right) return left < right;
    i = a_end + 1;
    j = b_end + 1;
  }
  return j < b.size();
}

bool atom_less(const std::string& a, const std::string& b) {
  const std::string_view name = predicate_of(a);
  if (name != predicate_of(b) || !a.ends_with(')') || !b.ends_with(')'))
    return std::pair(name, std::string_view(a)) < std::pair(predicate_of(b), std::string_view(b));
  const auto arguments = [&](const std::string& atom) {
    return atom.substr(name.size() + 1, atom.size() - name.size() - 2);
  };
  return term_less(arguments(a), arguments(b));
}

std::optional<long long> to_integer(std::string_view text) { return convert<long long>(text); }

std::optional<double> to_number(std::string_view text) {
  std::string plain(text);
  std::ranges::replace(plain, ',', '.');
  if (plain.starts_with("\xe2\x88\x92")) plain.replace(0, 3, "-");  // a typeset minus
  const auto value = convert<double>(plain);
  return value && std::isfinite(*value) ? value : std::nullopt;
}

}  // namespace ndprop
