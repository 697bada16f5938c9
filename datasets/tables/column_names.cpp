#include "datasets/tables/column_names.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "datasets/tables/cells.hpp"
#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

bool is_capital(char c) { return c >= 'A' && c <= 'Z'; }
bool is_letter_or_digit(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0; }

// Digit(Left,_) and DIGIT(LEFT,_) are digit(left,_). A pattern has no variables, so they can mean nothing
// else.
std::string uncapitalised(std::string pattern) {
  const bool all = std::ranges::none_of(pattern, [](char c) { return c >= 'a' && c <= 'z'; });
  bool quoted = false, in_word = false;
  for (char& c : pattern) {
    quoted = quoted != (c == '"');
    if (!quoted && is_capital(c) && (all || !in_word)) c = static_cast<char>(c - 'A' + 'a');
    in_word = is_letter_or_digit(c) || c == '_';
  }
  return pattern;
}

// pandas numbers repeated headings: kind(_).1.
std::string without_copy_number(const std::string& heading) {
  const std::size_t close = heading.rfind(").");
  return close != std::string::npos && to_integer(std::string_view(heading).substr(close + 2))
             ? heading.substr(0, close + 1)
             : heading;
}

// The patterns that each key names. One that fits several different patterns names none.
std::map<std::string, std::string> patterns_by_key(const std::vector<std::string>& wanted) {
  std::map<std::string, std::set<std::string>> whole, partly;
  for (const std::string& name : wanted) {
    const std::string pattern = without_role(name);
    whole[key_of(pattern)].insert(name);
    partly[key_of(std::string(predicate_of(pattern)))].insert(name);
    if (!pattern.ends_with(')')) continue;
    const std::size_t open = pattern.find('(');
    for (const std::string& argument :
         split_outside_brackets(std::string_view(pattern).substr(open + 1, pattern.size() - open - 2), ","))
      if (!to_integer(argument)) partly[key_of(argument)].insert(name);
  }
  whole.merge(partly);
  std::map<std::string, std::string> named;
  for (const auto& [key, names] : whole)
    if (!key.empty() && names.size() == 1) named[key] = *names.begin();
  return named;
}

// digit1 and digit2 above digit(0,_) and digit(1,_) count from one, so digit1 does not name digit(1,_).
bool is_numbered_otherwise(const std::string& key, const std::vector<std::string>& keys,
                           const std::map<std::string, std::string>& named) {
  const auto stem = [](const std::string& text) {
    return text.substr(0, text.find_last_not_of("0123456789") + 1);
  };
  return stem(key) != key && std::ranges::any_of(keys, [&](const std::string& other) {
           return stem(other) == stem(key) && !named.contains(other);
         });
}

}  // namespace

std::string without_role(const std::string& name) {
  const std::size_t colon = name.find(':');
  return colon < name.find('(') && colon + 1 < name.size() ? name.substr(colon + 1) : name;
}

std::string key_of(const std::string& heading) {
  std::string key = lowered(heading);
  std::erase_if(key, [](char c) { return !is_letter_or_digit(c) && static_cast<unsigned char>(c) < 0x80; });
  return key;
}

bool is_pattern(const std::string& cell) {
  const std::string text = lowered(without_copy_number(squeeze(cell)));
  if (text == "rules:" ||
      ((text.starts_with(kInputPrefix) || text.find(concat(':', kInputPrefix)) != std::string::npos) &&
       !text.ends_with(':') && cell.find(": ") == std::string::npos))
    return true;
  if (text.ends_with('.') || looks_like_data(text)) return false;  // a rule, or a picture's name
  return text.find("_)") != std::string::npos || text.find("(_,") != std::string::npos ||
         text.find(",_,") != std::string::npos;
}

std::string column_name(const std::string& heading) {
  if (heading.empty()) return "_";
  std::string text = without_copy_number(squeeze(heading));
  if (!is_capital(text[0])) return text;
  // A heading such as "Remarks" cannot be an atom.
  return text.find('(') == std::string::npos && lowered(text) != "rules:" ? "_" : uncapitalised(text);
}

bool is_index_heading(const std::string& heading) {
  const std::string key = key_of(heading);
  return key.empty() || key.starts_with("unnamed") ||
         std::set<std::string>{"index", "idx", "id", "no", "nr", "row", "x", "1", "rowid", "column1"}
             .contains(key);
}

std::vector<std::string> assign_columns(const std::vector<std::string>& headings,
                                        const std::vector<std::string>& wanted) {
  const std::map<std::string, std::string> named = patterns_by_key(wanted);
  std::vector<std::string> keys, names(headings.size()), left = wanted;
  for (const std::string& heading : headings)
    keys.push_back(key_of(without_role(without_copy_number(heading))));
  for (std::size_t c = 0; c < headings.size(); ++c) {
    // A column that the user skips stays skipped.
    if (!named.contains(keys[c]) || (c < wanted.size() && wanted[c] == "_") ||
        is_numbered_otherwise(keys[c], keys, named))
      continue;
    const auto own = std::ranges::find(left, named.at(keys[c]));
    if (own == left.end()) continue;
    names[c] = *own;
    left.erase(own);
  }
  // An index is one column too many, or has no name at all while others wait for theirs.
  const auto unnamed = std::ranges::count(names, "");
  if (!names.empty() && names[0].empty() && wanted[0] != "_" && is_index_heading(headings[0])) {
    const bool is_nameless = headings[0].empty() || keys[0].starts_with("unnamed");
    if (unnamed > std::ssize(left) || (is_nameless && unnamed > 1)) names[0] = "_";
  }
  const bool all_are_named = left.empty();
  auto next = left.begin();
  for (std::string& name : names)
    if (name.empty() && (all_are_named || next != left.end())) name = all_are_named ? "_" : *next++;
  // Headings that got no name leave their rows too wide, which is refused.
  names.erase(std::ranges::find(names, ""), names.end());
  names.insert(names.end(), next, left.end());
  return names;
}

}  // namespace ndprop
